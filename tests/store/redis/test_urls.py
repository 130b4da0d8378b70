import pytest

import localgibbs as lg
from localgibbs.store import Store
from localgibbs.store.redis.urls import parse_url


@pytest.mark.parametrize(
    ("url", "kind", "endpoints", "options"),
    [
        ("redis://cache", "single", [("cache", 6379)], {"db": 0, "password": None}),
        ("REDISS://me:p%40%2F@[::1]:7/3", "single", [("::1", 7)], {"db": 3, "password": "p@/"}),
        (
            "redis://:a@b+c@host?socket_timeout=0.5",
            "single",
            [("host", 6379)],
            {"password": "a@b+c"},
        ),
        ("unix:///run/a%20b.sock?db=2&password=x", "single", [("/run/a b.sock", 0)], {"db": 2}),
        ("redis+cluster://:x@a:1,b", "cluster", [("a", 1), ("b", 6379)], {"password": "x"}),
        ("rediss+sentinel://me:x@a,b:2/main/4", "sentinel", [("a", 26379), ("b", 2)], {"db": 4}),
    ],
)
def test_urls(url, kind, endpoints, options):
    location = parse_url(url)
    assert (location.kind, location.endpoints) == (kind, endpoints)
    assert location.tls == url.lower().startswith("rediss")
    assert options.items() <= location.options.items()


def test_sentinels_have_their_own_login():
    location = parse_url("redis+sentinel://:first@a/main?sentinel_password=second")
    assert location.service == "main"
    assert location.options["password"] == "first"
    assert location.sentinel_options["password"] == "second"
    assert "first" not in repr(location)
    assert "second" not in repr(location)


@pytest.mark.parametrize(
    "url",
    [
        "",
        "secret",
        "http://:secret@host",
        "redis://",
        "redis://:secret",
        "redis://user:secret/x@host",
        "redis://secret:1/x@host",
        "redis://:secret#x@host",
        "redis://:secret@host:0",
        "redis://:secret@host:70000",
        "redis://:secret@a,b",
        "redis://host/secret",
        "redis://host?secret",
        "redis://host?socket_timeout=secret",
        "redis://host?socket_timeout=nan",
        "redis://host?ssl_check_hostname=false",
        "rediss://host?ssl_check_hostname=secret",
        "rediss://host?ssl_ca_certs=secret",
        "redis+cluster://:secret@host/1",
        "redis+sentinel://:secret@host",
        "unix://secret",
    ],
)
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(lg.InvalidInputError, match="Redis URL") as caught:
        Store(url)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(
    "option",
    [
        {"lease_seconds": 0},
        {"lease_seconds": float("nan")},
        {"lease_seconds": "5"},
        {"wait_replicas": -1},
        {"cache_bytes": -1},
        {"tile_cache_bytes": 0.5},
        {"threads": 0},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(lg.InvalidInputError, match=next(iter(option))):
        Store("redis://127.0.0.1", **option)
