"""Stateless objects on a lattice that cost enough to be worth caching in tiles."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from operator import add, sub
from typing import NamedTuple

import numpy as np

from localgibbs.budget import Budget
from localgibbs.store.objects.stored_object import StoredObject
from localgibbs.store.state.versions import FIRST, Version
from localgibbs.store.tiles.cache import SLOT_BYTES, TileCache, TileName
from localgibbs.store.tiles.packing import Packing, Region, Tile
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import MAX_ID, Ids, States, check_answer_size
from localgibbs_client.graphs import Box

_TILE_SITES = 8 * SLOT_BYTES
_MAX_WASTE = 4  # a window is cached if its tiles hold at most this many sites for each of its own
_MAX_SCATTERED_TILES = 256


class _Span(NamedTuple):
    """Along one axis, a stretch of a window that lies in one tile."""

    tile_start: int
    tile_side: int
    in_tile: slice
    in_window: slice


class _Overlap(NamedTuple):
    tile: Box
    in_tile: Region
    in_window: Region

    def widened(self) -> "_Overlap":
        """The overlap grown to the whole tile, which may then reach outside the window."""
        starts = list(map(sub, _box(self.in_window).origin, _box(self.in_tile).origin))
        whole = _region([0] * len(starts), self.tile.shape)
        return _Overlap(self.tile, whole, _region(starts, self.tile.shape))


@dataclass(eq=False, repr=False)
class TiledObject(StoredObject):
    """Tiles start at multiples of their shape, and the lattice's far sides cut them."""

    _cache: TileCache

    def __post_init__(self) -> None:
        engine, cache = self.engine, self._cache
        assert engine.tile_shape is not None
        self._tile_shape = _subdivided(engine.tile_shape)
        self._lattice = require_lattice(engine.graph)
        self._packing = Packing(engine.model.q)
        self._slots_each = -(-self._packing.size(self._tile_shape) // SLOT_BYTES)
        # A description holds only the names of arrays, which other data may take later.
        self._key = self.manifest.uid if self.arrays else self.manifest.description_sha256
        self._first_slot = int(self._key, 16) % cache.slots
        self._radix = max(2, int((cache.slots // self._slots_each) ** (1 / self._lattice.ndim)))

    def sample(
        self, ids: Ids, budget: Budget, seen: Version | None = None
    ) -> tuple[States, Version]:
        """Use the tiles that are cached, and compute only the other vertices."""
        groups = self._by_tile(ids)
        states = np.full(len(ids), -1, dtype=np.int32)
        for box, tile in self._fetch(groups, budget).items():
            rows, offsets = groups[box]
            start, shape = (np.array(part)[:, None] for part in _box(tile.known))
            inside = ((start <= offsets) & (offsets < start + shape)).all(axis=0)
            states[rows[inside]] = tile.states[tuple(offsets[:, inside])]
        unknown = states < 0
        if unknown.any():
            states[unknown] = self.engine.sample(ids[unknown], budget)
        return states, FIRST

    def window(
        self, box: Box, budget: Budget, seen: Version | None = None
    ) -> tuple[States, Version]:
        check_answer_size(box.size)
        if not (box.size and all(map(int.__le__, box.shape, self._lattice.shape))):
            return super().window(box, budget)
        axes = [list(self._spans(box, axis)) for axis in range(len(box.shape))]
        cover = math.prod(sum(span.tile_side for span in spans) for spans in axes)
        worth_filling = cover <= _MAX_WASTE * box.size
        if not worth_filling and math.prod(map(len, axes)) > _MAX_SCATTERED_TILES:
            return super().window(box, budget)
        overlaps = [_overlap(spans) for spans in itertools.product(*axes)]
        visits = Counter(overlap.tile for overlap in overlaps)
        tiles = self._fetch(visits, budget)
        # A tile is computed whole only once a second part of it is asked for.
        missing = {
            it.tile: it.widened() if it.tile in tiles or visits[it.tile] > 1 else it
            for it in overlaps
            if it.tile not in tiles or not tiles[it.tile].knows(it.in_tile)
        }
        if missing and not worth_filling:
            return super().window(box, budget)
        if missing:
            computed, packed = self._fill(box, list(missing.values()), budget)
            if (states := computed.get(Box((0,) * len(axes), box.shape))) is not None:
                return states, FIRST
            tiles |= {at: self._packing.unpack(at.shape, data) for at, data in packed.items()}
        states = np.empty(box.shape, dtype=np.int32)
        for tile, in_tile, in_window in overlaps:
            states[in_window] = tiles[tile].states[in_tile]
        return states, FIRST

    def _spans(self, box: Box, axis: int) -> Iterator[_Span]:
        side, step = self._lattice.shape[axis], self._tile_shape[axis]
        done = 0
        while done < box.shape[axis]:
            at = (box.origin[axis] + done) % side
            start = at - at % step
            tile_side = min(step, side - start)
            length = min(box.shape[axis] - done, start + tile_side - at)
            in_tile = slice(at - start, at - start + length)
            yield _Span(start, tile_side, in_tile, slice(done, done + length))
            done += length

    def _by_tile(self, ids: Ids) -> dict[Box, tuple[Ids, Ids]]:
        """For each tile, its rows of `ids` and their coordinates in it. Empty if far scattered."""
        sides = self._lattice.shape
        if not len(ids) or max(sides) > MAX_ID:
            return {}
        strides = np.array([s & MAX_ID or 1 for s in self._lattice.strides], np.uint64)[:, None]
        points = ids // strides % np.array(sides, np.uint64)[:, None]
        offsets = points % np.array(self._tile_shape, np.uint64)[:, None]
        corners = ((points - offsets) * strides).sum(axis=0, dtype=np.uint64)
        order = np.argsort(corners).astype(np.uint64)
        distinct, starts = np.unique(corners[order], return_index=True)
        if len(distinct) > _MAX_SCATTERED_TILES:
            return {}
        groups = {}
        for corner, rows in zip(distinct.tolist(), np.split(order, starts[1:]), strict=True):
            origin = self._lattice.label_of(corner)
            shape = tuple(map(min, self._tile_shape, map(int.__sub__, sides, origin)))
            groups[Box(origin, shape)] = rows, offsets[:, rows]
        return groups

    def _name(self, tile: Box) -> TileName:
        """Equal descriptions share their tiles, and tiles near each other get different slots."""
        place = 0
        for at, step, side in zip(tile.origin, self._tile_shape, self._lattice.shape, strict=True):
            signed = at if 2 * at < side else at - side  # -1 is next to 0
            place = place * self._radix + signed // step
        text = f"{self._key} {tile.origin} {tile.shape}".encode()
        first_slot = self._first_slot + place * self._slots_each
        return TileName(text, first_slot, self._packing.size(tile.shape))

    def _fetch(self, tiles: Iterable[Box], budget: Budget) -> dict[Box, Tile]:
        names = {self._name(tile): tile for tile in tiles}
        return {
            names[name]: self._packing.unpack(names[name].shape, data)
            for name, data in self._cache.get(list(names), budget).items()
        }

    def _fill(
        self, window: Box, missing: list[_Overlap], budget: Budget
    ) -> tuple[dict[Box, States], dict[Box, bytes]]:
        """Compute and cache parts of tiles. Neighbors go to the engine together, to share margins.

        Returns the states of each such block, by its place in the window, and each tile's bytes.
        """
        parts = {_box(overlap.in_window): overlap for overlap in missing}
        computed: dict[Box, States] = {}
        packed: dict[Box, bytes] = {}
        for block, members in _blocks(list(parts)):
            corner = map(add, window.origin, block.origin)
            origin = tuple(map(int.__mod__, corner, self._lattice.shape))
            states = computed[block] = self.engine.window(Box(origin, block.shape), budget)
            fresh = {}
            for member in members:
                tile, in_tile, _ = parts[member]
                inside = _region(map(sub, member.origin, block.origin), member.shape)
                fresh[tile] = self._packing.pack(tile.shape, in_tile, states[inside])
            self._cache.put({self._name(tile): data for tile, data in fresh.items()}, budget)
            packed |= fresh
        return computed, packed


def _region(origin: Iterable[int], shape: Iterable[int]) -> Region:
    return tuple(slice(at, at + side) for at, side in zip(origin, shape, strict=True))


def _box(region: Region) -> Box:
    return Box(tuple(at.start for at in region), tuple(at.stop - at.start for at in region))


def _subdivided(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Smaller tiles than the engine works in waste less around a window."""
    sides = list(shape)
    while math.prod(sides) > _TILE_SITES:
        longest = sides.index(max(sides))
        sides[longest] = -(-sides[longest] // 2)
    return tuple(sides)


def _overlap(spans: tuple[_Span, ...]) -> _Overlap:
    origin, shape, in_tile, in_window = zip(*spans, strict=True)
    return _Overlap(Box(origin, shape), in_tile, in_window)


def _blocks(parts: list[Box]) -> list[tuple[Box, list[Box]]]:
    """Merge boxes into larger ones, one axis at a time. Each comes with the parts in it."""
    blocks = [(part, [part]) for part in parts]
    for axis in reversed(range(len(parts[0].shape))):
        lines: dict[object, list[tuple[Box, list[Box]]]] = defaultdict(list)
        for box, members in sorted(blocks):
            line = lines[tuple(part[:axis] + part[axis + 1 :] for part in box)]
            if line and (last := line[-1][0]).origin[axis] + last.shape[axis] == box.origin[axis]:
                shape = list(last.shape)
                shape[axis] += box.shape[axis]
                line[-1] = Box(last.origin, tuple(shape)), line[-1][1] + members
            else:
                line.append((box, members))
        blocks = [block for line in lines.values() for block in line]
    return blocks
