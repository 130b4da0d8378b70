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
    prepare: Callable[[], None] = lambda: None
    """Brings the request up to date, just before each attempt."""

    @property
    def streams(self) -> bool:
        return self.requests is not None or self.reader is not None

    def start(self, method: Any, timeout: float | None, metadata: Any) -> Any:
        """Begin a call that streams, without waiting. The caller must cancel it in the end."""
        argument = self.request if self.requests is None else iter(self.requests())
        return (method if self.reader else method.future)(argument, timeout, metadata)

    def finish(self, started: Any) -> Any:
        """Wait for the result of `start`."""
        if self.reader is None:
            return started.result()
        reader = self.reader()
        for reply in started:
            reader.read(reply)
        return reader


Plan: TypeAlias = Generator[Call, Any, _Result]
