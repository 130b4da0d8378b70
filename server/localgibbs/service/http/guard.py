"""Keep other web sites from reading this server through their visitors' browsers."""

import ipaddress
import re
from urllib.parse import quote

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from localgibbs.service.gate import Gate
from localgibbs.service.http.dispatch import turn_away
from localgibbs.service.settings import HttpSettings
from localgibbs_client.addresses import Address
from localgibbs_client.checks import shown
from localgibbs_client.errors import PermissionDeniedError

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob: data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cache-control", b"private, no-cache"),
]
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::[0-9]{1,5})?", re.ASCII)


class Guard:
    """Checks Host and Origin before anything else, and adds the headers that every answer has."""

    def __init__(self, app: ASGIApp, settings: HttpSettings, gate: Gate) -> None:
        self._app, self._gate = app, gate
        self._hosts = set(settings.hosts)
        self._origins = set(settings.origins)
        self._on_loopback = Address.parse(settings.listen).is_loopback
        # A public server has names that it cannot know. Its certificate and tokens guard it.
        self._any_host = not self._on_loopback and bool(settings.tls_files) and gate.needs_token
        sharing = b"cross-origin" if self._origins else b"same-origin"
        self._headers = [*HEADERS, (b"cross-origin-resource-policy", sharing)]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *self._headers]
            await send(message)

        # Route by the path as it was sent, in which the slashes of a name are still escaped.
        # A last slash is dropped, as a redirect could not know a proxy's scheme, name or prefix.
        scope["path"] = quote(scope["raw_path"], safe="/%").rstrip("/") or "/"
        app = self._app
        try:
            headers = Headers(scope=scope)
            self._check_host(headers.get("host", "").lower())
            self._check_origin(headers, scope["path"])
        except PermissionDeniedError as error:
            app = turn_away(self._gate, scope, error)
        await app(scope, receive, send_with_headers)

    def _check_host(self, header: str) -> None:
        """A site can point its own name at this machine, but then the Host header shows it."""
        host = _without_port(header)
        if host and (host == "localhost" or host in self._hosts or self._any_host):
            return
        try:
            if ipaddress.ip_address(host).is_loopback or not self._on_loopback:
                return
        except ValueError:
            pass
        raise PermissionDeniedError(
            f"this server does not answer to the Host {shown(header)}: "
            "use its address, or start it with --allow-host"
        )

    def _check_origin(self, headers: Headers, path: str) -> None:
        origin = headers.get("origin")
        foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if origin is None:
            # An <img> sends no Origin. A link to the page reads nothing, and may be followed.
            if not foreign or path == "/":
                return
            origin = "/".join(headers.get("referer", "null").split("/")[:3])
        site = origin.partition("://")[2]
        # A proxy may rewrite Host. The browser then tells our page from those on its other ports.
        proxied = _without_port(site) in self._hosts and not foreign
        if origin not in self._origins and site != headers["host"].lower() and not proxied:
            raise PermissionDeniedError(
                f"pages of the Origin {shown(origin)} may not read this server: "
                "start it with --allow-origin, or with --allow-host if that is its own proxy"
            )


def _without_port(site: str) -> str:
    match = _HOST.fullmatch(site)
    return match[1] or match[2] if match else ""
