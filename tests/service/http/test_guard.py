"""Hosts, origins, tokens and TLS. Every request goes to a server of this test on loopback."""

import ssl

import httpx
import pytest
import trustme

import localgibbs as lg
from localgibbs.service.listening import http_settings
from support.grpc_servers import GrpcServer

TOKEN, GAME = "reader-0123456789abcdef", "https://game.invalid"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9"}, 200),
        ({"Host": "[::1]"}, 200),
        ({"Host": "other.invalid"}, 403),
        ({"Host": "localhost.other.invalid"}, 403),
        ({"Host": "127.0.0.1@other.invalid"}, 403),
        ({"Host": "localhost:9", "Origin": "http://localhost:9"}, 200),
        ({"Host": "localhost:9", "Origin": "http://localhost:10"}, 403),
        ({"Origin": "http://127.0.0.1:10"}, 403),
        ({"Origin": GAME}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-origin"}, 200),
    ],
)
def test_other_sites_cannot_read_a_local_server(http, headers, status):
    answer = http.get("objects", headers=headers)
    assert answer.status_code == status
    assert "access-control-allow-origin" not in answer.headers
    assert "default-src 'none'; script-src 'self';" in answer.headers["content-security-policy"]


def test_a_link_from_another_site_opens_the_page(server, http):
    assert http.get(server.url, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200


@pytest.mark.slow
def test_workers_serve_https_to_tokens_and_named_origins(tmp_path):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    flags = ["--no-sync", "--workers", 2, "--http", "127.0.0.1:0", "--allow-host", "Maps.invalid"]
    flags += ["--tls-cert", tmp_path / "pem", "--tls-key", tmp_path / "pem", "--allow-origin", GAME]
    with (
        GrpcServer(*flags, env={"LOCALGIBBS_READ_TOKENS": TOKEN}) as server,
        httpx.Client(base_url=server.url, verify=trust, trust_env=False, timeout=60) as http,
    ):
        assert server.url.startswith("https:")
        assert http.get("").status_code == 200
        for path in ("v1/objects", "v1/objects/any/tiles/0/0/0.png"):
            assert http.get(path).status_code == 401
        asking = {"Access-Control-Request-Method": "GET", "Origin": GAME}
        asking["Access-Control-Request-Headers"] = "authorization"
        assert http.options("v1/objects", headers=asking).status_code == 200
        http.headers["Authorization"] = f"Bearer {TOKEN}"
        answer = http.get("v1/objects", headers={"Origin": GAME, "Host": "maps.invalid"})
        assert answer.json() == {"objects": []}
        assert answer.headers["access-control-allow-origin"] == GAME
        assert http.get("v1/objects", headers={"Origin": f"{GAME}:1"}).status_code == 403
        assert server.stop() == 0
        outcomes = [call["outcome"] for call in server.events("call")]
        assert outcomes == ["UNAUTHENTICATED"] * 2 + ["PERMISSION_DENIED"]


def test_an_origin_is_one_named_site():
    assert http_settings("127.0.0.1:0", [], ["HTTPS://Game.invalid:443/"], []).origins == [GAME]
    for origin in ("*", "null", "game.invalid", f"{GAME}/play"):
        with pytest.raises(lg.InvalidInputError, match="names one site"):
            http_settings("127.0.0.1:0", [], [origin], [])
