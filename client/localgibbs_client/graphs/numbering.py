"""Give ids to the integer labels of many edges, in linear time and little memory."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.graphs.labels import Labels

_Integers = NDArray[np.int64]
_Ids = NDArray[np.uint32]
_PIECE = 2**16  # numbers at a time, so that temporaries stay in the cache
_FEW = 2**10
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_EMPTY = np.iinfo(np.int64).min
_SAMPLING = 128
_MAX_PROBES = 64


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
    ids = np.empty(sum(map(len, pieces)), np.uint32)
    if span <= 2 * len(ids):
        known = _by_table(pieces, low, span, ids)
    else:
        known = (_by_sorting if len(ids) < _FEW or low == _EMPTY else _by_hashing)(pieces, ids)
    return Labels(known), ids[: sum(map(len, ends))].reshape(-1, 2)


def sorted_distinct(values: NDArray[Any]) -> NDArray[Any]:
    """Sort in place and drop repeats, in less time and memory than `numpy.unique`."""
    values.sort()
    fresh = np.ones(len(values), dtype=np.bool_)
    np.not_equal(values[1:], values[:-1], out=fresh[1:])
    return values if fresh.all() else values[fresh]


def _by_table(pieces: list[_Integers], low: int, span: int, ids: _Ids) -> _Integers:
    """Fill in `ids` and return the sorted labels, as the next two functions do."""
    present = np.zeros(span, dtype=np.bool_)
    for piece in pieces:
        present[piece - low] = True
    known = np.flatnonzero(present) + low
    rank = None if len(known) == span else present.cumsum(dtype=np.uint32) - np.uint32(1)
    for piece, out in _beside(pieces, ids):
        out[:] = piece - low if rank is None else rank.take(piece - low)
    return known


def _by_hashing(pieces: list[_Integers], ids: _Ids) -> _Integers:
    """Only the distinct labels are sorted, since numpy sorts quickly on some processors alone."""
    table = _HashTable(pieces)
    try:
        for piece, out in _beside(pieces, ids):
            out[:] = table.slots(piece)
        known: _Integers = table.labels[table.labels != _EMPTY]
        known.sort()
        rank = np.empty(len(table.labels), np.uint32)
        for at in range(0, len(known), _PIECE):
            part = known[at : at + _PIECE]
            rank[table.slots(part)] = np.arange(at, at + len(part))
    except _CrowdedError:
        return _by_sorting(pieces, ids)
    for at in range(0, len(ids), _PIECE):
        ids[at : at + _PIECE] = rank.take(ids[at : at + _PIECE])
    return known


def _by_sorting(pieces: list[_Integers], ids: _Ids) -> _Integers:
    known = sorted_distinct(np.concatenate(pieces))
    for piece, out in _beside(pieces, ids):
        out[:] = known.searchsorted(piece)
    return known


def _beside(pieces: list[_Integers], ids: _Ids) -> Iterator[tuple[_Integers, _Ids]]:
    """Each piece with its part of `ids`. Short ones are joined, which saves calls."""
    start, batch = 0, []
    for at, piece in enumerate(pieces, 1):
        batch.append(piece)
        if sum(map(len, batch)) >= _PIECE or at == len(pieces):
            joined = batch[0] if len(batch) == 1 else np.concatenate(batch)
            yield joined, ids[start : start + len(joined)]
            start, batch = start + len(joined), []


class _CrowdedError(Exception):
    """The labels collide in the table, as those made for its hash would."""


class _HashTable:
    """Open addressing, for a whole piece at once. A label never leaves its slot."""

    def __init__(self, pieces: list[_Integers]) -> None:
        # The labels whose hash is small are a fair sample of the distinct ones.
        small = np.uint64(2**64 // _SAMPLING)
        sample = np.concatenate([piece[_hashed(piece) < small] for piece in pieces])
        distinct = min((len(sorted_distinct(sample)) + 8) * _SAMPLING, sum(map(len, pieces)))
        self._bits = min(32, (2 * distinct).bit_length())
        self.labels = np.full(2**self._bits, _EMPTY)

    def slots(self, piece: _Integers) -> _Integers:
        """Where each label is. Those that are new take the first free slot on their way."""
        slots = (_hashed(piece) >> np.uint64(64 - self._bits)).view(np.int64)
        waiting = np.flatnonzero(self.labels.take(slots) != piece)
        for step in range(1, _MAX_PROBES):
            if not len(waiting):
                return slots
            tried, wanted = slots.take(waiting), piece.take(waiting)
            free = np.flatnonzero(self.labels.take(tried) == _EMPTY)
            self.labels[tried.take(free)] = wanted.take(free)
            lost = np.flatnonzero(self.labels.take(tried) != wanted)
            waiting = waiting.take(lost)
            slots[waiting] = (tried.take(lost) + step) & (len(self.labels) - 1)
        raise _CrowdedError


def _hashed(labels: _Integers) -> NDArray[np.uint64]:
    mixed = labels.view(np.uint64) * _MULTIPLIER
    mixed ^= mixed >> np.uint64(32)
    mixed *= _MULTIPLIER
    return mixed
