"""The explorer in a real browser."""

import re
from functools import partial
from urllib.parse import parse_qs, urlencode, urlsplit

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import localgibbs as lg
from localgibbs.pictures.palette import colors_of
from support.browser import BROWSER_VARIABLE, chromium, find_chromium, settled
from support.grpc_servers import GrpcServer
from support.http_servers import explorer, pixels_of
from support.wire_cases import TORUS

pytestmark = pytest.mark.skipif(
    not find_chromium(), reason=f"needs Chromium on the PATH or in {BROWSER_VARIABLE}"
)
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)

DESKTOP = {"viewport": {"width": 1140, "height": 600}}
SMALL = {"viewport": {"width": 741, "height": 400}}
PHONE = {"viewport": {"width": 390, "height": 700}, "has_touch": True, "is_mobile": True}
MIDDLE = 740, 300  # of the map, beside the panel
MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """Opens tabs. None may raise an error, break the page's policy or ask another host."""
    tabs, faults = [], []

    def open_tab(url, screen=DESKTOP, **view):
        tabs.append(page := browser.new_page(**screen))
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line))
        page.on("request", lambda sent: url in sent.url or faults.append(sent.url))
        page.goto(f"{url}#{urlencode(view)}")
        return settled(page)

    yield open_tab
    for page in tabs:
        page.close()
    assert not faults


def view_of(page):
    return {key: value for key, [value] in parse_qs(urlsplit(page.url).fragment).items()}


def after(page, action):
    """Do something that changes the view, and wait for its tiles."""
    before = page.inner_text("#python")
    action()
    expect(page.locator("#python")).not_to_have_text(before)
    return settled(page)


def jump(page, place):
    page.fill("#place", place)
    return after(page, lambda: page.press("#place", "Enter"))


def assert_shows(page, obj, palette="distinct"):
    """The pixels in the middle of the map are the window around the address bar's site."""
    view = view_of(page)
    cell, (row, column) = 2 ** int(view["zoom"]), map(int, view["at"].split(","))
    pixels = pixels_of(page.locator("#map").screenshot())
    y, x = (side // 2 - 6 * cell for side in pixels.shape[:2])
    shown = pixels[y::cell, x::cell][:13, :13]
    states = obj.window((row - 6, column - 6), (13, 13))
    assert_array_equal(shown, colors_of(states, obj.model.q, palette))


@pytest.mark.slow
def test_it_opens_on_the_world_with_the_coloring_a_click_away(visit, local):
    page = visit(local.url)
    exec(page.inner_text("#python"), names := {})
    assert names["obj"].model.max_step == 1
    assert_shows(jump(page, "6,-8"), names["obj"], "terrain")
    expect(page.locator("#legend li").last).to_have_text("7: snow")
    page.mouse.click(*MIDDLE)
    expect(page.locator(".leaflet-popup")).to_contain_text("with 99% confidence")
    page.select_option("#palette", "gray")
    expect(page).to_have_url(re.compile("palette=gray"))
    assert_shows(settled(page), names["obj"], "gray")
    after(page, lambda: page.click("text=6-coloring"))
    assert_shows(page, lg.RandomObject(lg.Coloring(TORUS, 6), method=view_of(page)["method"]))
    after(page, lambda: page.select_option("[name=model]", "heights"))
    page.fill("[name=power]", "1.5")
    after(page, lambda: page.press("[name=power]", "Enter"))
    model = lg.Heights(TORUS, 8, 0.6, 1.5, 1, 3.5, 0.5)
    assert_shows(page, lg.RandomObject(model, method=view_of(page)["method"]), "ordered")


@pytest.mark.slow
def test_drag_zoom_keys_and_jumps_show_the_objects_own_pixels(visit, local):
    obj, page = lg.RandomObject(lg.Coloring(TORUS, 6)), visit(local.url, at="0,0", zoom=4)
    assert_shows(page, obj)

    def drag():
        page.mouse.move(*MIDDLE)
        page.mouse.down()
        page.mouse.move(MIDDLE[0] - 320, MIDDLE[1] + 160, steps=4)
        page.wait_for_timeout(100)  # or the map would glide on
        page.mouse.move(MIDDLE[0] - 320, MIDDLE[1] + 160)
        page.mouse.up()

    assert view_of(after(page, drag))["at"] == "-10,20"
    assert view_of(after(page, lambda: page.keyboard.press("ArrowDown")))["at"] == "-5,20"
    assert_shows(page, obj)
    page.mouse.move(*MIDDLE)
    assert view_of(after(page, lambda: page.mouse.wheel(0, -60)))["zoom"] == "5"
    assert_shows(page, obj)
    for typed, at in [
        ("2^32-1, 2147483647", "4294967295,2147483647"),
        ("(-2^31 7)", "-2147483648,7"),
    ]:
        assert view_of(jump(page, typed))["at"] == at
        assert_shows(page, obj)
    assert_shows(visit(local.url, **view_of(page)), obj)
    assert view_of(after(page, page.go_back))["at"] == "4294967295,2147483647"


@pytest.mark.slow
def test_hover_click_the_python_and_the_saved_picture(visit, local):
    page = visit(local.url, at="4000000000,-3", q=9, seed=2**64 - 1, zoom=3)
    obj = lg.RandomObject(lg.Coloring(TORUS, 9), seed=2**64 - 1)
    *setup, query = page.inner_text("#python").splitlines()
    exec("\n".join([*setup, f"window = {query}"]), names := {})
    with page.expect_download() as saving:
        page.click("#save")
    saved = pixels_of(saving.value.path().read_bytes())
    assert saved.shape == (600, 799, 3)
    window = colors_of(names["window"], 9)
    assert_array_equal(saved[::8, ::8], window[:, :100])

    [state] = obj.sample([(4000000002, -4)])
    page.mouse.move(MIDDLE[0] - 8, MIDDLE[1] + 16)
    expect(page.locator("#hover")).to_have_text(f"(4000000002, -4)state {state}")
    page.mouse.click(MIDDLE[0] - 8, MIDDLE[1] + 16)  # last, as its popup may move the map
    expect(page.locator(".bars")).to_contain_text("0.11")
    assert page.locator("#legend li").count() == 9


def test_the_model_can_change_and_a_refusal_has_the_librarys_words(visit, local):
    page = visit(local.url, q=32)
    with pytest.raises(lg.NotAdmittedError) as refusal:
        lg.RandomObject(lg.Coloring(TORUS, 3))
    page.fill("[name=q]", "3")
    page.press("[name=q]", "Enter")
    expect(page.locator("#problem")).to_have_text(str(refusal.value))
    after(page, lambda: page.select_option("[name=model]", "ising"))
    page.fill("[name=coupling]", "0.1")
    after(page, lambda: page.click("#reseed"))
    view = view_of(page)
    assert_shows(page, lg.RandomObject(lg.Ising(TORUS, 0.1), int(view["seed"]), view["method"]))
    expect(page.locator("#problem")).to_be_hidden()


@pytest.mark.slow
def test_a_token_is_asked_for_and_a_refused_link_can_be_mended(visit, tmp_path):
    (tmp_path / "tokens").write_text("read 0123456789abcdef")
    with explorer("-q", 32, "--http-token-file", tmp_path / "tokens") as locked:
        page = visit(locked.url, PHONE, seed=-1)
        expect(page.locator("#problem")).to_be_hidden()
        page.fill("#token", "0123456789abcdef")
        page.press("#token", "Enter")
        expect(page.locator("#problem")).to_contain_text("seed is -1")
        page.evaluate("sessionStorage.setItem(sessionStorage.key(0), 'outdated')")
        expect(page.get_by_text("does not accept")).to_be_visible()
        page.press("#token", "Enter")
        expect(page.locator("#token-form")).to_be_hidden()
        assert_shows(settled(page), lg.RandomObject(lg.Coloring(TORUS, 32)))


@pytest.mark.slow
def test_zooming_out_stops_at_a_stated_cost(visit, local):
    page = visit(local.url, PHONE, q=260, zoom=-9)
    assert view_of(page)["zoom"] == "-2"
    expect(page.locator("#status")).to_contain_text("1,048,576 sites")


@pytest.mark.slow
def test_tiles_that_scrolled_away_are_cancelled(visit, local):
    page, held = visit(local.url, q=32), []
    page.route("**/tiles/**", lambda route: held.append(route))
    with page.expect_event("requestfailed"):
        for _ in range(3):
            page.mouse.move(1100, 300)
            page.mouse.down()
            page.mouse.move(400, 300, steps=3)
            page.mouse.up()
    assert held


@pytest.mark.slow
def test_two_tabs_agree_on_a_stateful_object(visit, server, client, name):
    obj = client.create(name, lg.Coloring(TORUS, 13))
    first = visit(server.url, object=name, at="1000,1000")
    second = visit(server.url, PHONE, object=name, at="990,1040")
    expect(first.locator("#stateful")).to_be_visible()
    expect(first.locator("#model-form")).to_be_hidden()
    for page in (jump(first, "995, 1025"), jump(second, "995, 1025")):
        assert_shows(page, obj)
    second.locator("#map").tap()
    expect(second.locator(".bars")).to_be_visible()
    assert second.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.slow
def test_the_page_says_when_its_object_was_created_anew(visit, server, client, name):
    client.create(name, lg.Coloring(TORUS, 64), 1)
    page = visit(server.url, object=name)
    client.delete(name)
    client.create(name, lg.Coloring(TORUS, 64), 2)
    page.mouse.click(*MIDDLE)
    expect(page.locator("#subtitle")).to_contain_text("seed 2")
    expect(settled(page).locator("#notice")).to_contain_text("its values may differ")


@pytest.mark.slow
@pytest.mark.parametrize("neighborhood", ["triangular", "hexagonal", "kagome"])
def test_hover_names_the_shaped_cell_under_the_pointer(visit, server, client, name, neighborhood):
    obj = client.create(name, lg.Coloring(lg.Lattice((2**32, 2**30), True, neighborhood), 64))
    page = visit(server.url, object=name, at="4294967295,-2147483647", zoom=6)
    pixels, compared = pixels_of(page.screenshot()), 0
    for x, y in np.random.default_rng(0).integers((450, 100), (1100, 500), (10, 2)).tolist():
        if np.ptp(pixels[y - 2 : y + 3, x - 2 : x + 3], axis=(0, 1)).any():
            continue  # on a border
        page.mouse.move(0, 0)
        page.mouse.move(x, y)
        expect(page.locator("#hover")).to_contain_text("state")
        *site, state = map(int, re.findall(r"-?\d+", page.inner_text("#hover")))
        assert obj.sample([site]) == [state]
        assert_array_equal(pixels[y, x], colors_of(np.array([state]), 64)[0])
        compared += 1
    assert compared >= 5


@pytest.mark.slow
def test_a_lattice_of_three_dimensions_is_shown_by_slices(visit, server, client, name):
    obj = client.create(name, lg.Coloring(lg.Lattice((50, 60, 70), periodic=False), 64))
    page = visit(server.url, object=name, at="7,30,30")
    assert view_of(after(page, page.get_by_label("Raise x0").click))["at"] == "8,30,30"
    expect(page.get_by_label("Raise x0")).to_be_focused()
    after(page, lambda: page.get_by_label("Down").select_option("0"))
    pixels = pixels_of(page.locator("#map").screenshot())
    assert_array_equal(
        pixels[300::16, 399][:9], colors_of(obj.window((8, 30, 30), (9, 1, 1)), 64)[:, 0, 0]
    )
    page.fill("#place", "50, 0, 0")
    page.press("#place", "Enter")
    expect(page.locator("#problem")).to_contain_text("open axis 0 runs from 0 to 49")


def test_names_and_labels_made_of_html_are_shown_as_text(visit, server, client):
    client.create(MARKUP, lg.Coloring(lg.Graph.from_edges([(MARKUP, "b"), ("b", "c")]), 32))
    page = visit(server.url, object=MARKUP, at=MARKUP)
    expect(page.locator("#objects option:checked")).to_have_text(MARKUP)
    expect(page.locator("#status")).to_contain_text(MARKUP)
    page.locator(".leaflet-interactive").first.click()
    expect(page.locator("#hover")).to_contain_text(MARKUP)
    expect(page.locator(".leaflet-popup")).to_contain_text(f"{MARKUP}State")
    page.fill("#place", MARKUP * 2)
    page.press("#place", "Enter")
    expect(page.locator("#problem")).to_contain_text("<img src=x")
    assert page.locator("img[src=x]").count() == 0
    assert page.title() == f"{MARKUP} · localgibbs"


def apply(page, **typed):
    for name, text in typed.items():
        page.fill(f"[name={name}]", text)
    page.click("text=Apply")
    return settled(page)


def shown_object(page):
    """What the page's Python makes."""
    exec(page.inner_text("#python"), names := {})
    return names["obj"]


@pytest.mark.slow
def test_a_link_holds_the_whole_sample_or_says_that_it_cannot(visit, local):
    with explorer("-q", 16, "--seed", " 1.5E3 ") as other:
        view = view_of(visit(other.url, SMALL))
        assert view_of(visit(other.url, SMALL, at="0,0", zoom=6))["method"] == "adaptive"
    page = visit(local.url, SMALL, **view)
    assert_shows(page, lg.RandomObject(lg.Coloring(TORUS, 16), 1500, "fastest"))
    assert f"method={view['method']!r}" in page.inner_text("#python")
    assert view["method"] not in ("auto", "fastest")
    expect(page.locator("#notice")).to_be_hidden()

    with explorer(
        "--lattice",
        "64x64",
        "--model",
        "potts",
        "-q",
        3,
        "--coupling",
        "0.3,0.1",
        "--field",
        "0.5,0,0",
    ) as other:
        page = visit(other.url, SMALL, **view)
        expect(page.locator("#notice")).to_contain_text("may differ")
        page = apply(visit(other.url, SMALL, zoom=4), q="4")
        model = lg.Potts(lg.Lattice((64, 64)), 4, lg.PerAxis([0.3, 0.1]), [0.5, 0, 0, 0])
        assert_shows(page, lg.RandomObject(model))
        assert_shows(page, shown_object(page))

    page = visit(local.url, SMALL, q=4, seed=5, at="70,80", zoom=4)
    expect(page.locator("#problem")).to_contain_text("q=4")
    page.click("#dismiss-problem")
    assert view_of(page)["at"] == "70,80"
    assert_shows(page, lg.RandomObject(lg.Coloring(TORUS, 6), 5))


@pytest.mark.slow
def test_a_refusal_on_a_phone_is_in_sight_and_leaves_the_form_true(visit, local):
    page = apply(visit(local.url, PHONE, q=32), q="4")
    expect(page.locator("#problem")).to_be_in_viewport()
    expect(page.locator("[name=q]")).to_have_value("32")
    after(page, lambda: page.click("#reseed"))
    expect(page.locator("#problem")).to_be_hidden()


@pytest.mark.slow
def test_keys_move_the_readout_and_a_marginal_states_its_tolerance(visit, local):
    page, obj = visit(local.url, q=24, zoom=4), lg.RandomObject(lg.Coloring(TORUS, 24))
    page.mouse.move(MIDDLE[0] + 32, MIDDLE[1])
    expect(page.locator("#hover")).to_contain_text("(0, 2)state")
    page.keyboard.press("ArrowDown")
    [state] = obj.sample([(5, 0)])
    expect(page.locator("#hover")).to_have_text(f"(5, 0)state {state}")
    expect(page.locator("#map")).to_have_class(re.compile("keyed"))
    page.keyboard.press("Enter")
    expect(page.locator(".bars b").first).to_have_text(str(state))
    expect(page.locator(".leaflet-popup")).to_contain_text("other 16 of 24 have 0.0417 each")

    page = visit(local.url, model="hard-core", fugacity=1)
    page.keyboard.press("Enter")
    expect(page.locator(".leaflet-popup")).to_contain_text("±0.00")
    margin = float(re.search(r"±([\d.]*\d)", page.inner_text(".leaflet-popup"))[1])
    density = float(page.locator(".bars > *").last.inner_text())
    assert abs(density - 0.22657) <= margin  # Baxter's value for hard squares


@pytest.mark.slow
def test_the_page_follows_a_server_that_is_empty_goes_and_comes_back(visit):
    with GrpcServer("--http", "127.0.0.1:0") as server, server.connect() as client:
        page = visit(server.url)
        expect(page.locator("#status")).to_contain_text("no objects")
        client.create(
            "a", lg.Coloring(lg.Graph.from_edges([("東京", "b" * 99), ("東京", "c")]), 32)
        )
        expect(page.locator(".names")).to_contain_text("東京")
        client.create("b", lg.Coloring(TORUS, 32))
        expect(page.locator("#objects option")).to_have_count(2)
        page.route("**/v1/**", lambda route: route.abort())
        page.select_option("#objects", "b")
        expect(page.locator("#problem")).to_contain_text("cannot be reached")
        expect(page.locator("#objects")).to_have_value("a")
        page.click("#save")
        expect(page.locator("#problem")).to_contain_text("not saved")
        page.unroute("**/v1/**")
        expect(page.locator("#problem")).to_be_hidden()

        page.select_option("#vertices", "b" * 99)
        assert page.locator(".marginal b").first.evaluate("b => b.scrollWidth") <= 220
        page.fill("#place", "nowhere")
        page.fill("#radius", " 1e0")
        page.press("#radius", "Tab")
        expect(page.locator("#problem")).to_contain_text("nowhere")
        with page.expect_download():
            page.click("#save")
        jump(page, "c")

        client.delete("a")
        obj = client.create("a", lg.Coloring(TORUS, 32), seed=2)
        expect(page.locator("#subtitle")).to_contain_text("seed 2")
        jump(page, "2^32 - 1, 1.5E9")
        expect(page.locator("#notice")).to_contain_text("created anew")
        page.click("#dismiss-notice")
        assert view_of(page)["at"] == "4294967295,1500000000"
        assert_shows(page, obj)

        page.route("**/tiles/**", lambda route: route.abort())
        page.fill("#place", "9e3, 0")
        page.press("#place", "Enter")
        expect(page.locator("#problem")).to_contain_text("cannot be reached")
        page.click("#save")
        expect(page.locator("#problem")).to_contain_text("not saved")

        page.route("**/v1/**", lambda route: route.abort())
        page.reload()
        expect(page.locator("#problem")).to_contain_text("cannot be reached")
        page.unroute_all()
        expect(page.locator("#subtitle")).to_contain_text("seed 2")


@pytest.mark.slow
def test_the_gallery_its_python_and_a_source(visit, local):
    page = visit(local.url, SMALL, q=32)
    for title in ("Spin glass", "Blue noise", "Kagome", "Random field"):
        obj = shown_object(after(page, page.get_by_role("link", name=title).click))
        page.locator("#map").press("Shift")
        expect(page.locator("#hover")).to_contain_text("state")
        *site, state = map(int, re.findall(r"\d+", page.inner_text("#hover").split(":")[0]))
        assert obj.sample([site]) == [state]
    obj = shown_object(apply(page, spread="0.75"))
    assert_shows(page, obj)
    after(page, lambda: page.select_option("#source", "field"))
    page.locator("#map").press("Shift")
    field = obj.model.field.window(TORUS, (0, 0), (1, 1)).item()
    expect(page.locator("#hover")).to_have_text(f"(0, 0)field {field:.4g}")
    exec(page.inner_text("#python"), {})


@pytest.mark.slow
def test_every_preset_suits_another_lattice(visit):
    flags = "--model heights --levels 4 --smoothness 0.1,0.2,0.1 --power 1.5 --max-step 3"
    flags += " --target 1 --pull 1"
    with explorer("--lattice", "9x9", "--neighborhood", "triangular", *flags.split()) as other:
        page = visit(other.url, SMALL)
        assert shown_object(page).model.power == 1.5
        for model in ("coloring", "ising", "potts", "hard-core", "heights"):
            after(page, partial(page.select_option, "#model", model))
            assert shown_object(page).model.KIND.name == model


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        "--model ising --coupling normal(0,0.2) --field 1 --beta 0.5 --method heat-bath --patient",
        "--model hard-core --fugacity 0.5 --pins {0}/mask.npy --pin 1,1=1",
        "-q 32 --lists {0}/lists",
    ],
)
def test_the_page_and_its_python_agree_for_other_flags(visit, tmp_path, flags):
    np.save(tmp_path / "mask.npy", np.eye(16, k=3, dtype=int) - 1)
    (tmp_path / "lists").write_text("2,2: 0-25")
    with explorer("--lattice", "16x16", *flags.format(tmp_path).split()) as other:
        page = visit(other.url, SMALL, zoom=4)
        assert_shows(page, shown_object(page))
