"""Errors as gRPC statuses, and back."""

from typing import Any

from grpc import StatusCode

from localgibbs_client import errors

REASON_TRAILER, DETAIL_TRAILER = "localgibbs-reason", "localgibbs-detail"

ERRORS: dict[str, type[errors.Error]] = {
    kind.reason: kind
    for kind in vars(errors).values()
    if isinstance(kind, type) and issubclass(kind, errors.Error) and "reason" in vars(kind)
}

# A class that is not here has the code of its nearest base.
_CODES: dict[type, StatusCode] = {
    errors.Error: StatusCode.INTERNAL,
    errors.InvalidInputError: StatusCode.INVALID_ARGUMENT,
    errors.NotAdmittedError: StatusCode.INVALID_ARGUMENT,
    errors.LimitError: StatusCode.INVALID_ARGUMENT,
    errors.WorkLimitError: StatusCode.RESOURCE_EXHAUSTED,
    errors.OutOfMemoryError: StatusCode.RESOURCE_EXHAUSTED,
    errors.CancelledError: StatusCode.CANCELLED,
    errors.DeadlineError: StatusCode.DEADLINE_EXCEEDED,
    errors.ObjectNotFoundError: StatusCode.NOT_FOUND,
    errors.ObjectExistsError: StatusCode.ALREADY_EXISTS,
    errors.ObjectLostError: StatusCode.NOT_FOUND,
    errors.ObjectRecreatedError: StatusCode.FAILED_PRECONDITION,
    errors.ObjectRolledBackError: StatusCode.DATA_LOSS,
    errors.StoredFormatError: StatusCode.DATA_LOSS,
    errors.StoreFullError: StatusCode.RESOURCE_EXHAUSTED,
    errors.UnavailableError: StatusCode.UNAVAILABLE,
    errors.AuthenticationError: StatusCode.UNAUTHENTICATED,
    errors.PermissionDeniedError: StatusCode.PERMISSION_DENIED,
}

# For failures that gRPC or a proxy made, which carry no reason.
_TRANSPORT_ERRORS: dict[StatusCode, tuple[type[errors.Error], str]] = {
    StatusCode.UNAVAILABLE: (errors.UnavailableError, "cannot be reached"),
    StatusCode.CANCELLED: (errors.UnavailableError, "dropped the call"),
    StatusCode.DEADLINE_EXCEEDED: (
        errors.DeadlineError,
        "did not finish in time: ask for less, or connect with a longer timeout",
    ),
    StatusCode.RESOURCE_EXHAUSTED: (errors.LimitError, "met a limit of gRPC"),
    StatusCode.UNAUTHENTICATED: (errors.AuthenticationError, "refused the token"),
    StatusCode.PERMISSION_DENIED: (errors.PermissionDeniedError, "refused the call"),
    StatusCode.UNIMPLEMENTED: (errors.Error, "is not a localgibbs server, or an older one"),
}


def status_code(error: errors.Error, rpc: str) -> StatusCode:
    if rpc == "ImportObject" and isinstance(error, errors.StoredFormatError):
        return StatusCode.INVALID_ARGUMENT  # the damage is in the request, and nothing was lost
    return next(_CODES[kind] for kind in type(error).__mro__ if kind in _CODES)


def error_of(failure: Any, address: str) -> errors.Error:
    """The error that a failed call, plain or asyncio, stands for."""
    trailers = {key: value for key, value in failure.trailing_metadata() or ()}  # noqa: C416
    if REASON_TRAILER in trailers:
        base = ERRORS.get(trailers[REASON_TRAILER], errors.Error)
        detailed = (it for it in base.__subclasses__() if it.detail == trailers.get(DETAIL_TRAILER))
        return next(detailed, base)(failure.details())
    kind, problem = _TRANSPORT_ERRORS.get(failure.code(), (errors.Error, "failed"))
    return kind(f"the server at {address} {problem} ({failure.details()})")
