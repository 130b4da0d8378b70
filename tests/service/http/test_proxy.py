"""Behind a real nginx that ends TLS and adds a path prefix, set up as the manual says."""

import ssl

import httpx
import pytest
import trustme

import localgibbs as lg
from support.browser import PUBLIC_NAME, chromium, find_chromium, settled
from support.grpc_servers import GrpcServer
from support.http_servers import NGINX, nginx
from support.wire_cases import TORUS

pytestmark = pytest.mark.skipif(not NGINX, reason="needs nginx on the PATH or in /usr/sbin")

TOKEN, ODD_NAME = "admin-0123456789abcdef", "a/../50% ?#"
HOST_LINES = {"rewritten": "", "without its port": "proxy_set_header Host $host;"}


@pytest.fixture(scope="module")
def behind():
    flags = "--no-sync", "--http", "127.0.0.1:0", "--allow-host", PUBLIC_NAME
    with (
        GrpcServer(*flags, env={"LOCALGIBBS_ADMIN_TOKENS": TOKEN}) as server,
        server.connect(token=TOKEN) as client,
    ):
        client.create("plane", lg.Coloring(TORUS, 32))
        client.create(
            ODD_NAME, lg.Coloring(lg.Graph.from_edges([(1, "1")]), 9), pins={1: 3, "1": 4}
        )
        yield server


@pytest.fixture(scope="module", params=HOST_LINES)
def proxy(request, behind, tmp_path_factory):
    """A client of the server through nginx, which sends what the page would."""
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    certificate = authority.issue_cert("127.0.0.1", PUBLIC_NAME)
    folder = tmp_path_factory.mktemp("nginx")
    with nginx(folder, behind.url, certificate, HOST_LINES[request.param]) as port:
        site, url = f"{PUBLIC_NAME}:{port}", f"https://127.0.0.1:{port}/maps/"
        headers = {"Host": site, "Origin": f"https://{site}", "Authorization": f"Bearer {TOKEN}"}
        with httpx.Client(
            base_url=url, headers=headers, verify=trust, trust_env=False, timeout=60
        ) as client:
            yield client


def test_only_the_pages_own_site_is_let_in(proxy):
    assert proxy.get("page/explorer.js").status_code == 200
    for headers in [
        {"Origin": "https://other.invalid"},
        {"Origin": f"https://{PUBLIC_NAME}.other.invalid"},
        {"Origin": f"https://{PUBLIC_NAME}:1", "Sec-Fetch-Site": "same-site"},
    ]:
        assert proxy.get("v1/objects", headers=headers).status_code == 403


def test_nothing_is_redirected(proxy):
    for path in ("v1/objects{}", "v1/objects/plane{}", "v1/objects/plane/window{}?shape=2,2"):
        assert proxy.get(path.format("/")).json() == proxy.get(path.format("")).json()
        assert proxy.get(path.format("/")).status_code == 200
    for path in ("page", "page/", "leaflet", "leaflet/images", "v1/"):
        assert "no such route" in proxy.get(path).json()["error"]["message"]


def test_the_limit_on_urls_is_the_servers(proxy):
    def sample(count):
        query = b"&".join([b"vertex=5,-3"] * count)
        target = b"/maps/v1/objects/plane/sample?" + query  # longer than httpx takes in a URL
        return proxy.get("", extensions={"target": target})

    assert len(sample(5400).json()["values"]) == 5400
    assert sample(5500).status_code == 414
    assert sample(5500).json()["error"]["reason"] == "LIMIT_EXCEEDED"


@pytest.mark.slow
@pytest.mark.skipif(not find_chromium(), reason="needs Chromium")
def test_the_page_works(proxy):
    expect = pytest.importorskip("playwright.sync_api").expect
    expect.set_options(timeout=30_000)
    url, answers = f"{proxy.headers['Origin']}/maps", []
    with chromium() as browser:
        page = browser.new_page(ignore_https_errors=True)
        page.on("response", lambda answer: answers.append((answer.url, answer.status)))
        page.goto(f"{url}#object=plane")
        page.fill("#token", TOKEN)
        page.press("#token", "Enter")
        expect(page.locator("#subtitle")).to_contain_text("One exact sample")
        settled(page).select_option("#objects", ODD_NAME)
        discs = page.locator(".leaflet-interactive")
        expect(discs).to_have_count(2)
        for number, words in enumerate(["json:1State 3", '"1"State 4']):
            discs.nth(number).click()
            expect(page.locator(".leaflet-popup")).to_contain_text(words)
            page.click(".leaflet-popup-close-button")
    assert any("/tiles/" in asked for asked, _ in answers)
    assert all(asked.removeprefix("blob:").startswith(url[: -len("maps")]) for asked, _ in answers)
    assert [status for _, status in answers if status != 200] == [301, 401]
