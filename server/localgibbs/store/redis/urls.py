"""Redis URLs. No message quotes any part of one, since a misplaced password could be anywhere."""

import math
import os
import re
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple
from urllib.parse import unquote

from localgibbs_client.errors import InvalidInputError

_URL = re.compile(
    r"(?P<scheme>(?:rediss?(?:\+cluster|\+sentinel)?|unix))://"
    r"(?:(?P<user>[^:/?#]*)(?::(?P<password>[^/?#]*))?@)?"
    r"(?P<hosts>[^/?#@]*)(?P<path>/[^?#@]*)?(?:\?(?P<query>[^#]*))?",
    re.IGNORECASE,
)
_HOST = re.compile(
    r"(?:\[(?P<ipv6>[0-9a-fA-F:.]+)\]|(?P<host>[\w.-]{1,253}))(?::(?P<port>\d{1,5}))?"
)
_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_TIMEOUTS = {"socket_timeout": 5.0, "socket_connect_timeout": 2.0}
_LOGIN = ("username", "password")
_FORMS = (
    "redis://[:PASSWORD@]HOST[:PORT][/DB], unix:///PATH, redis+cluster://HOST:PORT,HOST:PORT or "
    "redis+sentinel://HOST:PORT,HOST:PORT/SERVICE, with rediss for TLS and with any of / ? # @ % "
    "in a password percent-encoded"
)


class Endpoint(NamedTuple):
    """A host and port, or the path of a Unix socket and 0."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}" if self.port else self.host


@dataclass(frozen=True)
class Location:
    """A parsed URL. The options are keywords of a redis-py connection."""

    kind: Literal["single", "cluster", "sentinel"]
    endpoints: list[Endpoint]
    tls: bool
    service: str
    options: dict[str, Any] = field(repr=False)
    sentinel_options: dict[str, Any] = field(repr=False)


def parse_url(url: str) -> Location:
    match = _URL.fullmatch(url.strip()) if isinstance(url, str) else None
    if match is None:
        raise _malformed("is malformed")
    scheme, path = match["scheme"].lower(), unquote(match["path"] or "")
    pairs = (item.partition("=") for item in (match["query"] or "").split("&") if item)
    query = {name: unquote(value) for name, _, value in pairs}
    tls = scheme.startswith("rediss")
    shared = _timeouts(query) | (_tls_options(query) if tls else {})
    options = shared | {
        name: query.pop(name, None) or unquote(written or "") or None
        for name, written in zip(_LOGIN, match.group("user", "password"), strict=True)
    }
    sentinel_options: dict[str, Any] = {}
    kind: Literal["single", "cluster", "sentinel"] = "single"
    service, db = "", path[1:]
    if scheme.endswith("+sentinel"):
        kind = "sentinel"
        service, _, db = db.partition("/")
        if not service:
            raise _malformed("names no Sentinel service")
        sentinel_options = shared | {name: query.pop(f"sentinel_{name}", None) for name in _LOGIN}
    elif scheme.endswith("+cluster"):
        kind = "cluster"
    if scheme == "unix":
        if match["hosts"] or not path:
            raise _malformed("needs the socket's absolute path")
        endpoints, db = [Endpoint(path, 0)], ""
    else:
        port = 26379 if kind == "sentinel" else 6379
        endpoints = [_endpoint(host, port) for host in match["hosts"].split(",")]
    if kind == "single" and len(endpoints) > 1:
        raise _malformed("has several hosts, but is not for a cluster or for sentinels")
    db = query.pop("db", db) or "0"
    if not re.fullmatch("0" if kind == "cluster" else "[0-9]{1,9}", db):
        raise _malformed("has a database that is not a number (in a cluster, not 0)")
    if query:
        raise InvalidInputError(
            f"the Redis URL has an option that does not apply: all take db, "
            f"{', '.join((*_LOGIN, *_TIMEOUTS))}; rediss also {', '.join(_TLS_FILES)}, "
            "ssl_check_hostname; sentinel also sentinel_username, sentinel_password"
        )
    return Location(kind, endpoints, tls, service, options | {"db": int(db)}, sentinel_options)


def _endpoint(text: str, default_port: int) -> Endpoint:
    match = _HOST.fullmatch(text)
    if match is None or not 0 < (port := int(match["port"] or default_port)) < 2**16:
        raise _malformed("has a malformed host or port")
    return Endpoint(match["ipv6"] or match["host"], port)


def _timeouts(query: dict[str, str]) -> dict[str, Any]:
    found = {}
    for name, default in _TIMEOUTS.items():
        try:
            found[name] = float(query.pop(name, default))
        except ValueError:
            found[name] = math.nan
        if not 0 < found[name] <= 3600:
            raise InvalidInputError(f"{name} in the Redis URL must be seconds, from 0 to 3600")
    return found


def _tls_options(query: dict[str, str]) -> dict[str, Any]:
    files = {name: query.pop(name) for name in _TLS_FILES if name in query}
    for name, path in files.items():
        if not os.path.isfile(path):
            raise InvalidInputError(f"{name} in the Redis URL is not the path of a file")
    check = query.pop("ssl_check_hostname", "true").lower()
    if check not in ("true", "false"):
        raise InvalidInputError("ssl_check_hostname in the Redis URL must be true or false")
    return files | {"ssl_check_hostname": check == "true"}


def _malformed(problem: str) -> InvalidInputError:
    return InvalidInputError(f"the Redis URL {problem}: write {_FORMS}")
