"""Who may call what: bearer tokens and their roles, and the server's TLS identity."""

import hashlib
import re
import ssl
from collections.abc import Mapping
from pathlib import Path

from localgibbs_client.errors import AuthenticationError, InvalidInputError, PermissionDeniedError

READ, ADMIN = "read", "admin"
TOKEN_VARIABLES = {READ: "LOCALGIBBS_READ_TOKENS", ADMIN: "LOCALGIBBS_ADMIN_TOKENS"}
MIN_TOKEN_LENGTH = 16

_TOKEN = re.compile(rf"[!-~]{{{MIN_TOKEN_LENGTH},1024}}")


class Authenticator:
    """Checks bearer tokens. A server that has none admits every caller."""

    def __init__(self, tokens: Mapping[str, str]) -> None:
        # Looking up a digest takes a time that says nothing about how near a guess was.
        self._roles = {_digest(token): role for token, role in tokens.items()}

    def check(self, header: str | None, needed: str) -> None:
        """Judge a call by its `authorization` header."""
        if not self._roles:
            return
        if header is None:
            raise AuthenticationError(
                "this server needs a token: connect with token=..., or send "
                "'Authorization: Bearer TOKEN'"
            )
        scheme, _, token = header.partition(" ")
        role = self._roles.get(_digest(token)) if scheme.lower() == "bearer" else None
        if role is None:
            raise AuthenticationError("the server does not know this token")
        if needed == ADMIN and role != ADMIN:
            raise PermissionDeniedError("this token is read-only: the call needs an admin token")


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()


def load_tokens(path: Path | None, environment: Mapping[str, str]) -> dict[str, str]:
    """The role of each token. An empty source is an error, since it would admit everyone."""
    sources: dict[str, list[tuple[str, str, str]]] = {}
    if path is not None:
        sources[str(path)] = _entries(path)
    for role, variable in TOKEN_VARIABLES.items():
        if variable in environment:
            listed = environment[variable].replace(",", " ").split()
            sources[variable] = [(variable, role, token) for token in listed]
    tokens: dict[str, str] = {}
    for source, entries in sources.items():
        if not entries:
            raise InvalidInputError(f"{source} holds no token: add one, or leave it out")
        for place, role, token in entries:
            if not _TOKEN.fullmatch(token):
                raise InvalidInputError(
                    f"{place}: a token is {MIN_TOKEN_LENGTH} to 1024 printable ASCII characters "
                    "without spaces: `openssl rand -hex 24` makes one"
                )
            if tokens.setdefault(token, role) != role:
                raise InvalidInputError(f"{place}: a token has two roles: give each its own")
    return tokens


def _entries(path: Path) -> list[tuple[str, str, str]]:
    entries = []
    for number, line in enumerate(_text(path).splitlines(), 1):
        words, place = line.split(), f"{path}, line {number}"
        if not words or words[0].startswith("#"):
            continue
        if len(words) != 2 or words[0] not in TOKEN_VARIABLES:
            raise InvalidInputError(f'{place}: expected "{READ} TOKEN" or "{ADMIN} TOKEN"')
        entries.append((place, words[0], words[1]))
    return entries


def load_tls(key: Path | None, certificate: Path | None) -> tuple[str, str] | None:
    """The private key and the certificate chain, once they are known to belong together."""
    if key is None and certificate is None:
        return None
    if key is None or certificate is None:
        raise InvalidInputError("--tls-cert and --tls-key go together: pass both")
    pair = _text(key), _text(certificate)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError:
        raise InvalidInputError(
            f"{certificate} and {key} are not a PEM certificate and its unencrypted key"
        ) from None
    return pair


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InvalidInputError(f"cannot read {path}: {error.strerror}") from None
