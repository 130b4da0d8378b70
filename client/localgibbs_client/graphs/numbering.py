"""Give ids to the integer labels of many edges, in linear time and little memory."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.graphs.labels import Labels

_Integers = NDArray[np.int64]
_PIECE = 2**16  # numbers at a time, so that temporaries stay in the cache
_MULTIPLIERS = (0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93)


def number_integers(
    blocks: Sequence[_Integers], extra: _Integers | None = None
) -> tuple[Labels, NDArray[np.uint32]]:
    """The labels in (k, 2) blocks of edges and in `extra`, and all the edges as ids."""
    flat = [block.reshape(-1) for block in blocks]
    ends = [block[at : at + _PIECE] for block in flat for at in range(0, len(block), _PIECE)]
    pieces = ends if extra is None or not len(extra) else [*ends, extra]
    if not pieces:
        return Labels([]), np.zeros((0, 2), np.uint32)
    low = min(int(piece.min()) for piece in pieces)
    span = max(int(piece.max()) for piece in pieces) - low + 1
    dense = span <= 2 * sum(map(len, pieces))
    known, find = _by_table(pieces, low, span) if dense else _by_hashing(pieces)
    ids = np.empty(sum(map(len, ends)), np.uint32)
    start = 0
    for piece in ends:
        ids[start : start + len(piece)] = find(piece)
        start += len(piece)
    return Labels(known), ids.reshape(-1, 2)


def sorted_distinct(values: NDArray[Any]) -> NDArray[Any]:
    """Sort in place and drop repeats, in less time and memory than `numpy.unique`."""
    values.sort()
    fresh = np.ones(len(values), dtype=np.bool_)
    np.not_equal(values[1:], values[:-1], out=fresh[1:])
    return values if fresh.all() else values[fresh]


def _by_table(
    pieces: list[_Integers], low: int, span: int
) -> tuple[_Integers, Callable[[_Integers], NDArray[Any]]]:
    present = np.zeros(span, dtype=np.bool_)
    for piece in pieces:
        present[piece - low] = True
    known = np.flatnonzero(present) + low
    if len(known) == span:
        return known, lambda piece: piece - low
    rank = present.cumsum(dtype=np.uint32)
    rank -= np.uint32(1)
    return known, lambda piece: rank.take(piece - low)


def _by_hashing(pieces: list[_Integers]) -> tuple[_Integers, Callable[[_Integers], NDArray[Any]]]:
    """A binary search misses the cache at every step, so a few hash tables go first.

    Each table holds the labels that lost their slot in the one before.
    """
    known = sorted_distinct(np.concatenate(pieces))
    tables = []
    left = np.arange(len(known), dtype=np.uint32)
    for multiplier in _MULTIPLIERS:
        table = np.zeros(2 << len(left).bit_length(), np.uint32)
        slots = _slots(known[left], multiplier, table)
        table[slots] = left
        left = left[table[slots] != left]
        tables.append(table)

    def find(piece: _Integers, level: int = 0) -> NDArray[Any]:
        if level == len(tables):
            return known.searchsorted(piece)
        ids = tables[level].take(_slots(piece, _MULTIPLIERS[level], tables[level]))
        missed = np.flatnonzero(known.take(ids) != piece)
        ids[missed] = find(piece[missed], level + 1)
        return ids

    return known, find


def _slots(labels: _Integers, multiplier: int, table: NDArray[np.uint32]) -> _Integers:
    mixed = labels.view(np.uint64) * np.uint64(multiplier)
    mixed >>= np.uint64(65 - len(table).bit_length())
    return mixed.view(np.int64)
