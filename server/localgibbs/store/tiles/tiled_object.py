"""Stateless two-state objects that cost enough to be worth caching in tiles."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.methods.engine import Engine
from localgibbs.store.objects.manifest import Manifest
from localgibbs.store.objects.record import Record
from localgibbs.store.objects.stored_object import StoredObject
from localgibbs.store.state.versions import FIRST, Version
from localgibbs.store.tiles.cache import MAX_TILE_BYTES, TileCache, TileName
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import MAX_ID, Ids, States, check_answer_size
from localgibbs_client.graphs import Box

_MAX_WASTE = 4  # whole tiles are computed if they hold at most this many sites per site asked for
_MAX_SCATTERED_TILES = 256

_Tile = NDArray[np.integer[Any]]


class _Span(NamedTuple):
    """Along one axis, a stretch of a window that lies in one tile."""

    tile_start: int
    tile_side: int
    in_tile: slice
    in_window: slice


class _Overlap(NamedTuple):
    tile: Box
    in_tile: tuple[slice, ...]
    in_window: tuple[slice, ...]


class TiledObject(StoredObject):
    """Tiles start at multiples of their shape, and the lattice's far sides cut them."""

    def __init__(
        self,
        manifest: Manifest,
        engine: Engine,
        description: bytes,
        record: Record,
        cache: TileCache,
    ) -> None:
        super().__init__(manifest, engine, description, record)
        assert engine.tile_shape is not None
        self._tile_shape = _subdivided(engine.tile_shape)
        self._lattice = require_lattice(engine.graph)
        self._cache = cache

    def sample(
        self, ids: Ids, budget: Budget, seen: Version | None = None
    ) -> tuple[States, Version]:
        """Use the tiles that are cached, and compute only the other vertices."""
        groups = self._by_tile(ids)
        states = np.full(len(ids), -1, dtype=np.int32)
        for tile, values in self._fetch(groups, budget).items():
            rows, offsets = groups[tile]
            states[rows] = values[tuple(offsets)]
        unknown = states < 0
        if unknown.any():
            states[unknown] = self.engine.sample(ids[unknown], budget)
        return states, FIRST

    def window(
        self, box: Box, budget: Budget, seen: Version | None = None
    ) -> tuple[States, Version]:
        check_answer_size(box.size)
        if not box.size or any(map(int.__gt__, box.shape, self._lattice.shape)):
            return super().window(box, budget)
        axes = [list(self._spans(box, axis)) for axis in range(len(box.shape))]
        cover = Box(
            tuple(spans[0].tile_start for spans in axes),
            tuple(sum(span.tile_side for span in spans) for spans in axes),
        )
        worth_filling = cover.size <= _MAX_WASTE * box.size
        if not worth_filling and math.prod(map(len, axes)) > _MAX_SCATTERED_TILES:
            return super().window(box, budget)
        overlaps = [_overlap(spans) for spans in itertools.product(*axes)]
        wanted = dict.fromkeys(overlap.tile for overlap in overlaps)
        tiles = self._fetch(wanted, budget)
        if missing := [tile for tile in wanted if tile not in tiles]:
            if not worth_filling:
                return super().window(box, budget)
            tiles |= self._fill(missing, budget)
        states = np.empty(box.shape, dtype=np.int32)
        for tile, in_tile, in_window in overlaps:
            states[in_window] = tiles[tile][in_tile]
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
        digest = self.manifest.description_sha256
        radix = max(2, int(self._cache.slots ** (1 / len(tile.origin))))
        place = 0
        for at, step, side in zip(tile.origin, self._tile_shape, self._lattice.shape, strict=True):
            signed = at if 2 * at < side else at - side  # -1 is next to 0
            place = place * radix + signed // step
        return TileName(f"{digest} {tile.origin} {tile.shape}".encode(), int(digest, 16) + place)

    def _fetch(self, tiles: Iterable[Box], budget: Budget) -> dict[Box, _Tile]:
        names = {self._name(tile): tile for tile in tiles}
        found: dict[Box, _Tile] = {}
        for name, data in self._cache.get(list(names), budget).items():
            tile = names[name]
            bits = np.unpackbits(np.frombuffer(data, np.uint8), count=tile.size)
            found[tile] = bits.reshape(tile.shape)
        return found

    def _fill(self, missing: list[Box], budget: Budget) -> dict[Box, _Tile]:
        """Compute and cache tiles. Neighbors go to the engine together, to share their margins."""
        tiles: dict[Box, _Tile] = {}
        for block, members in _blocks(missing):
            states = self.engine.window(block, budget)
            for tile in members:
                starts = map(int.__sub__, tile.origin, block.origin)
                tiles[tile] = states[
                    tuple(slice(at, at + side) for at, side in zip(starts, tile.shape, strict=True))
                ]
            packed = {self._name(tile): np.packbits(tiles[tile]).tobytes() for tile in members}
            self._cache.put(packed, budget)
        return tiles


def _subdivided(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Smaller tiles than the engine works in waste less around a window."""
    sides = list(shape)
    while math.prod(sides) > 8 * MAX_TILE_BYTES:
        longest = sides.index(max(sides))
        sides[longest] = -(-sides[longest] // 2)
    return tuple(sides)


def _overlap(spans: tuple[_Span, ...]) -> _Overlap:
    origin, shape, in_tile, in_window = zip(*spans, strict=True)
    return _Overlap(Box(origin, shape), in_tile, in_window)


def _blocks(tiles: list[Box]) -> list[tuple[Box, list[Box]]]:
    """Merge tiles into larger boxes, one axis at a time. Each comes with the tiles in it."""
    blocks = [(tile, [tile]) for tile in tiles]
    for axis in reversed(range(len(tiles[0].shape))):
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
