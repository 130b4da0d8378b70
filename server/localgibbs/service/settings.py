"""Everything that a server is told at start-up."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from localgibbs.budget import DEFAULT_MAX_WORK
from localgibbs_client.addresses import Address
from localgibbs_client.errors import LimitError


def _limit(default: int, meaning: str) -> Any:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True)
class Limits:
    """What one worker accepts. Each field is also a flag of `localgibbs serve`."""

    max_vertices: int = _limit(2**24, "vertices named in one call")
    max_values: int = _limit(2**30, "states in one window or draw")
    max_probabilities: int = _limit(2**24, "probabilities in one call for marginals")
    max_http_values: int = _limit(2**22, "states or probabilities in one answer over HTTP")
    max_tile_sites: int = _limit(2**20, "sites in one tile of a map")
    max_q: int = _limit(2**24, "states of a vertex")
    max_upload_bytes: int = _limit(2**28, "bytes in a description")
    max_import_bytes: int = _limit(2**32, "bytes in an import")
    max_work: int = _limit(DEFAULT_MAX_WORK, "updates and checks in one call")
    max_table: int = _limit(2**24, "entries in one table of an elimination")
    table_bytes: int = _limit(2**30, "bytes in all tables, in use or kept")
    max_call_seconds: int = _limit(3600, "seconds for one call")
    max_calls: int = _limit(128, "calls at once")
    max_calls_per_object: int = _limit(64, "calls at once to one object")

    def require(self, name: str, amount: int) -> None:
        if amount > getattr(self, name):
            size = amount if amount < 2**64 else "over 2**64"
            raise LimitError(f"the request needs {size} {self.refusal(name)}")

    def refusal(self, name: str) -> str:
        """The end of a sentence that says which limit was met, and how to lift it."""
        return (
            f"{self.__dataclass_fields__[name].metadata['meaning']}, and this server allows "
            f"{getattr(self, name)}: ask for less, or raise --{name.replace('_', '-')}"
        )


@dataclass(frozen=True)
class HttpSettings:
    """Where the HTTP server listens, and which pages may call it."""

    listen: str
    hosts: Sequence[str] = ()
    """The names by which it may be reached, beside its address."""
    origins: Sequence[str] = ()
    tls_files: Sequence[str] = ()
    """The paths of the certificate chain and of its key, or nothing."""

    def url(self, port: int) -> str:
        scheme = "https" if self.tls_files else "http"
        return f"{scheme}://{Address.parse(self.listen)._replace(port=port)}/"


@dataclass(frozen=True, repr=False)  # no repr, since it holds secrets
class Settings:
    """What a worker needs, in a form that can be passed to another process."""

    listen: str
    redis_url: str
    store_options: dict[str, Any]
    limits: Limits
    tokens: dict[str, str]
    """The role of each token. With none, every caller is an admin."""
    tls: tuple[str, str] | None
    """The private key and the certificate chain, as PEM."""
    metrics: bool
    log_level: str
    grace_seconds: float
    http: HttpSettings | None = None
