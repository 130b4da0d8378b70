"""One call to a server, described without making it."""

from collections.abc import Callable, Generator, Iterable
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

_Result = TypeVar("_Result")


class Reader(Protocol):
    """Gathers a stream of replies."""

    def read(self, reply: Any) -> None: ...


class Call(NamedTuple):
    """A call that is safe to repeat. Its result is the reply, or the reader of the replies."""

    rpc: str
    request: Any = None
    requests: Callable[[], Iterable[Any]] | None = None
    """For a stream of requests: makes them afresh for each attempt."""
    reader: Callable[[], Reader] | None = None
    """For a stream of replies: makes an empty reader for each attempt."""

    def argument(self) -> Any:
        return self.request if self.requests is None else iter(self.requests())


Plan: TypeAlias = Generator[Call, Any, _Result]
