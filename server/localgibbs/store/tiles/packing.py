"""The bytes of a cached tile."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.wire.arrays import narrowest

_MOST_PLANES = 4
_BOUND = np.dtype("<u2")

Region = tuple[slice, ...]


class Tile(NamedTuple):
    """An array of the tile's shape, which holds true states only within `known`."""

    states: NDArray[np.integer[Any]]
    known: Region

    def knows(self, region: Region) -> bool:
        pairs = zip(self.known, region, strict=True)
        return all(have.start <= want.start and want.stop <= have.stop for have, want in pairs)


class Packing:
    """One plane of bits after another for up to 16 states, and else 1, 2 or 4 bytes a site.

    A tile that is known only in part ends with the bounds of that part.
    """

    def __init__(self, q: int) -> None:
        bits = max(1, (q - 1).bit_length())
        self._planes = bits if bits <= _MOST_PLANES else 0
        self._dtype = narrowest(q - 1)

    def size(self, shape: tuple[int, ...]) -> int:
        sites = math.prod(shape)
        return self._planes * -(-sites // 8) or sites * self._dtype.itemsize

    def pack(self, shape: tuple[int, ...], known: Region, states: NDArray[Any]) -> bytes:
        """`states` are those within `known`."""
        whole = np.zeros(shape, self._dtype)
        whole[known] = states
        parts = [np.packbits(whole & (1 << bit)) for bit in range(self._planes)] or [whole]
        if states.shape != shape:
            parts.append(np.array([(axis.start, axis.stop) for axis in known], _BOUND))
        return b"".join(part.tobytes() for part in parts)

    def unpack(self, shape: tuple[int, ...], data: bytes) -> Tile:
        sites, size = math.prod(shape), self.size(shape)
        if self._planes:
            planes = np.frombuffer(data, np.uint8, size).reshape(self._planes, -1)
            states, *higher = np.unpackbits(planes, axis=1, count=sites)
            for bit, plane in enumerate(higher, 1):
                states += plane * np.uint8(1 << bit)
        else:
            states = np.frombuffer(data, self._dtype, sites)
        bounds = np.frombuffer(data[size:], _BOUND).reshape(-1, 2).tolist()
        known = [slice(*axis) for axis in bounds] or [slice(0, side) for side in shape]
        return Tile(states.reshape(shape), tuple(known))
