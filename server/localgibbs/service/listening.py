"""Where a server may listen."""

import re
import socket
from collections.abc import Iterable
from pathlib import Path

from localgibbs.service.settings import HttpSettings
from localgibbs_client.addresses import Address
from localgibbs_client.checks import shown
from localgibbs_client.errors import InvalidInputError

_HOST_NAME = r"[\w.-]+"
_ORIGIN = re.compile(rf"(https?)://({_HOST_NAME}|\[[0-9a-f:.]+\])(:[0-9]{{1,5}})?/?", re.ASCII)
_USUAL_PORTS = {"http": ":80", "https": ":443"}


def resolved(address: Address) -> Address:
    """One numeric address, IPv4 if there is one.

    Given a name with several, gRPC would report success even if another server held some of them.
    """
    try:
        found = socket.getaddrinfo(address.host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise InvalidInputError(f"cannot listen on {address}: {error}") from None
    best = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return Address(str(best[4][0]), address.port)


def check_exposure(
    address: Address, *, tls: bool, tokens: bool, insecure: bool, token_flag: str = "--token-file"
) -> None:
    """Refuse an unprotected server beyond loopback, unless that was asked for."""
    missing = ["TLS (--tls-cert, --tls-key)"] * (not tls)
    missing += [f"tokens ({token_flag})"] * (not tokens)
    if missing and not address.is_loopback and not insecure:
        raise InvalidInputError(
            f"other machines can reach {address}, so it needs {' and '.join(missing)}: "
            "add that, listen on 127.0.0.1, or pass --insecure if the network is trusted"
        )


def check_metrics_exposure(address: Address, *, public: bool) -> None:
    if not address.is_loopback and not public:
        raise InvalidInputError(
            f"other machines can reach {address}, and metrics have neither TLS nor tokens: "
            "use 127.0.0.1, or pass --public-metrics"
        )


def http_settings(
    listen: str, hosts: Iterable[str], origins: Iterable[str], tls_files: Iterable[Path | None]
) -> HttpSettings:
    """Check the flags of an HTTP server. Its exposure is for the caller to check."""
    asked = Address.parse(listen)
    for host in hosts:
        if not re.fullmatch(_HOST_NAME, host, re.ASCII):
            raise InvalidInputError(
                f"--allow-host takes a name such as maps.example.org, not {shown(host)}"
            )
    address = resolved(asked)
    named = {asked.host.lower()} - {address.host, "localhost"}
    return HttpSettings(
        listen=str(address),
        hosts=[*named, *map(str.lower, hosts)],
        origins=[_origin(text) for text in origins],
        tls_files=[str(path) for path in tls_files if path is not None],
    )


def _origin(text: str) -> str:
    """As a browser writes it."""
    match = _ORIGIN.fullmatch(text.lower())
    if match is None:
        raise InvalidInputError(
            f"--allow-origin names one site, such as https://game.example.org, not {shown(text)}"
        )
    scheme, host, port = match.groups("")
    return f"{scheme}://{host}{port.removesuffix(_USUAL_PORTS[scheme])}"


def claim(address: Address) -> socket.socket:
    """Listen alone on a port. This fails if any other server is there, even one that shares."""
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        raise cannot_listen(address, error) from None


def cannot_listen(address: Address | str, error: Exception) -> InvalidInputError:
    cause = (getattr(error, "strerror", None) or "the port was just taken").partition(" (")[0]
    return InvalidInputError(
        f"cannot listen on {address}: {cause}: choose another address, or port 0 for any free port"
    )
