"""Every error that localgibbs raises, the same in process and through a server."""

from typing import ClassVar


class Error(Exception):
    """Base of all localgibbs errors. `reason` is the stable name sent over the wire."""

    reason: ClassVar[str] = "INTERNAL"
    detail: ClassVar[str] = ""
    """Sent beside `reason` by a class that shares it, so that older clients get the base class."""


class InvalidInputError(Error, ValueError):
    """An argument is malformed or out of range."""

    reason = "INVALID_INPUT"


class UnknownVertexError(InvalidInputError):
    """The graph has no such vertex."""

    reason = "UNKNOWN_VERTEX"


class FileFormatError(InvalidInputError):
    """A file is unreadable, truncated or ambiguous."""

    reason = "FILE_FORMAT"


class GraphFunctionError(InvalidInputError):
    """The neighbor function of an `ImplicitGraph` failed or broke its contract."""

    reason = "GRAPH_FUNCTION"


class ImpossibleError(InvalidInputError):
    """No configuration that agrees with the pins and the evidence has a positive weight."""

    detail = "IMPOSSIBLE"


class NotAdmittedError(Error):
    """The model is valid, but the method cannot sample it exactly at a local cost."""

    reason = "NOT_ADMITTED"


class MissingPackageError(Error, ImportError):
    """A call needs an optional package that is not installed. It arises only in process."""


class LimitError(Error):
    """A request is larger than a stated limit."""

    reason = "LIMIT_EXCEEDED"


class WorkLimitError(LimitError):
    """A query reached, or would reach, its work or depth cap."""

    reason = "WORK_LIMIT"


class OutOfMemoryError(Error, MemoryError):
    """The machine, or a server's room for tables, is too small for the request."""

    reason = "OUT_OF_MEMORY"

    @classmethod
    def of(cls, error: MemoryError) -> "OutOfMemoryError":
        """The same failure as an error of localgibbs. @private"""
        if isinstance(error, cls):
            return error
        detail = f" ({error})" if str(error) else ""
        return cls(f"out of memory{detail}: ask for less at a time, or free some memory")


class CancelledError(Error):
    """The caller gave up on the query."""

    reason = "CANCELLED"


class DeadlineError(Error):
    """The query's deadline passed."""

    reason = "DEADLINE_EXCEEDED"


class ObjectNotFoundError(Error):
    """The server has no object of that name."""

    reason = "OBJECT_NOT_FOUND"


class ObjectExistsError(Error):
    """The name is taken by an object with another description."""

    reason = "OBJECT_EXISTS"


class ObjectLostError(Error):
    """The object that this handle knew was deleted, evicted or lost."""

    reason = "OBJECT_LOST"


class ObjectRecreatedError(ObjectLostError):
    """The name now belongs to a later creation."""

    reason = "OBJECT_RECREATED"


class ObjectRolledBackError(ObjectLostError):
    """The store has lost commits that were already acknowledged."""

    reason = "OBJECT_ROLLED_BACK"


class StoredFormatError(Error):
    """Stored or exported data is damaged, or comes from a newer release."""

    reason = "STORED_FORMAT"


class StoreFullError(Error):
    """Redis is at its memory limit and refused the write."""

    reason = "STORE_FULL"


class UnavailableError(Error):
    """The server or its Redis cannot be reached now. Asking again is safe."""

    reason = "UNAVAILABLE"


class BusyError(UnavailableError):
    """The server is at its limit of concurrent calls or tables. Asking again is safe."""

    reason = "BUSY"


class AuthenticationError(Error):
    """The token is missing or unknown."""

    reason = "UNAUTHENTICATED"


class PermissionDeniedError(Error):
    """The token's role does not allow the call."""

    reason = "PERMISSION_DENIED"
