"""The random numbers of `Disorder` and `Landscape`, as docs/formats/sources.md defines them."""

from typing import Any

import numpy as np

from localgibbs_client.checks import Floats, Ids
from localgibbs_client.portable_math import log_nonnegative

# The third word of a counter. No sampler goes back so many rounds, and keys take 2**32 - 1.
CHOICES, UNIFORM, NORMAL, LANDSCAPE = (2**32 - 2 - kind for kind in range(4))

_LOW, _HALF = np.uint64(2**32 - 1), np.uint64(32)
_RETRY = 2**24


def words(key: int, ids: Ids, stream: int, block: int) -> Ids:
    """The four words of Philox4x32-10 for each id, as four rows."""
    a, b = ids & _LOW, ids >> _HALF
    c: Any = np.uint64(stream)
    d: Any = np.uint64(block)
    for step in range(10):
        first, second = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        low_key, high_key = (
            (key + step * 0x9E3779B9) % 2**32,
            ((key >> 32) + step * 0xBB67AE85) % 2**32,
        )
        a, b = second >> _HALF ^ b ^ np.uint64(low_key), second & _LOW
        c, d = first >> _HALF ^ d ^ np.uint64(high_key), first & _LOW
    return np.array([a, b, c, d])


def _pair(key: int, ids: Ids, stream: int, edges: bool, number: int, retry: int = 0) -> Ids:
    """Two words. Sites take the even blocks and edges the odd ones."""
    return words(key, ids, stream, (number & ~1 | edges) + retry * _RETRY)[2 * (number & 1) :][:2]


def fractions(key: int, ids: Ids, stream: int, edges: bool, count: int) -> Floats:
    """`count` rows, each with a multiple of 2**-52 in [0, 1) for each id."""
    pairs = (_pair(key, ids, stream, edges, number) for number in range(count))
    return np.array([(high << np.uint64(20) | low >> np.uint64(12)) / 2**52 for low, high in pairs])


def normals(key: int, ids: Ids, stream: int, edges: bool, count: int) -> Floats:
    """Likewise standard normal numbers, by the polar method of Marsaglia and Bray."""
    found = np.empty((count, len(ids)))
    for number, row in enumerate(found):
        waiting, retry = np.arange(len(ids)), 0
        while len(waiting):
            x, y = (_pair(key, ids[waiting], stream, edges, number, retry) + 0.5) / 2**31 - 1
            square = x * x + y * y
            inside = square < 1
            x, square = x[inside], square[inside]
            row[waiting[inside]] = x * np.sqrt(-2 * log_nonnegative(square) / square)
            waiting, retry = waiting[~inside], retry + 1
    return found


FASTEST = {"words": words, "fractions": fractions, "normals": normals}
"""What sources call. The kernel, once it is imported, puts in compiled twins with the same bits."""
