"""HOST:PORT, as clients and servers are given it."""

import ipaddress
import re
from typing import NamedTuple

from localgibbs_client.checks import shown
from localgibbs_client.errors import InvalidInputError

DEFAULT_ADDRESS = "127.0.0.1:50051"

_FORM = re.compile(r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<host>[\w.-]+)):(?P<port>[0-9]{1,5})", re.A)


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: object) -> "Address":
        match = _FORM.fullmatch(text) if isinstance(text, str) else None
        if match is None or int(match["port"]) > 65535:
            # A URL may hold a password.
            given = "a URL" if isinstance(text, str) and "@" in text else shown(text)
            raise InvalidInputError(
                f"an address is HOST:PORT, as in {DEFAULT_ADDRESS} or [::1]:50051, not {given}"
            )
        return cls(match["ipv6"] or match["host"], int(match["port"]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        """Judged from the text alone: no name is looked up."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"
