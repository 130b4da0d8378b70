"""Arrays of numbers. `put_*` fills a message in place, which spares a copy of its bytes."""

from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from google.protobuf.message import DecodeError, Message
from numpy.typing import NDArray

from localgibbs_client.checks import Floats
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.v1.arrays_pb2 import Integers, Reals

CHUNK_BYTES = 2**20
"""The payload of one message of a stream, well below gRPC's default limit of 4 MiB."""

_DTYPES = {
    (width, signed): np.dtype(f"<{'i' if signed else 'u'}{width}")
    for width in (1, 2, 4, 8)
    for signed in (False, True)
}

_Message = TypeVar("_Message", bound=Message)


def parse(kind: type[_Message], data: bytes) -> _Message:
    try:
        return kind.FromString(data)
    except DecodeError:
        raise InvalidInputError(
            f"these {len(data)} bytes are not a valid {kind.DESCRIPTOR.full_name} message"
        ) from None


@lru_cache(maxsize=64)
def narrowest(highest: int, lowest: int = 0) -> np.dtype[Any]:
    """The smallest wire type that holds the integers from `lowest` to `highest`."""
    signed = lowest < 0
    bits = max(highest, ~lowest).bit_length() + signed
    return _DTYPES[1 if bits <= 8 else 2 if bits <= 16 else 4 if bits <= 32 else 8, signed]


def put_integers(
    message: Integers, array: NDArray[Any], dtype: np.dtype[Any] | None = None
) -> None:
    """Pack as `dtype`, or as narrowly as the values allow."""
    if dtype is None:
        dtype = narrowest(int(array.max(initial=0)), int(array.min(initial=0)))
    message.data = array.astype(dtype, copy=False).tobytes()
    message.width = dtype.itemsize
    if dtype.kind == "i":
        message.is_signed = True


def get_integers(message: Integers, name: str) -> NDArray[Any]:
    """A flat, possibly read-only array in the type that it was sent in."""
    data = message.data
    if not data:
        return np.array(message.values, dtype=np.int64)
    dtype = _DTYPES.get((message.width, message.is_signed))
    if dtype is None or len(data) % dtype.itemsize:
        raise InvalidInputError(
            f"{name}: {len(data)} bytes cannot hold integers of width {message.width}: "
            "the width must be 1, 2, 4 or 8, and divide the number of bytes"
        )
    _refuse_both(message, name)
    return np.frombuffer(data, dtype)


def get_bounded(message: Integers, name: str, highest: int) -> NDArray[Any]:
    """Integers from 0 to `highest`, so that a later cast cannot change them."""
    array = get_integers(message, name)
    for extreme in (int(array.min(initial=0)), int(array.max(initial=0))):
        if not 0 <= extreme <= highest:
            raise InvalidInputError(f"{name} must be from 0 to {highest}, but one is {extreme}")
    return array


def put_reals(message: Reals, array: Floats) -> None:
    message.data = array.astype("<f8", copy=False).tobytes()


def get_reals(message: Reals, name: str) -> Floats:
    data = message.data
    if not data:
        return np.array(message.values, dtype=np.float64)
    if len(data) % 8:
        raise InvalidInputError(f"{name}: {len(data)} bytes cannot hold doubles of 8 bytes each")
    _refuse_both(message, name)
    return np.frombuffer(data, "<f8")


def _refuse_both(message: Integers | Reals, name: str) -> None:
    if message.values:
        raise InvalidInputError(f"{name}: both data and values are set: keep one")
