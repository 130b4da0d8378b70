"""A cache in Redis that is bounded by its shape: each tile goes to one of a fixed set of keys."""

import contextlib
import hashlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from localgibbs.budget import Budget
from localgibbs.store import scripts
from localgibbs.store.keys import tile_key
from localgibbs.store.redis.link import Link
from localgibbs_client.errors import Error

TILE_SECONDS = 3600
MAX_TILE_BYTES = 2048
_SEAL_BYTES = 16
_TILES_PER_TRIP = 2048


class TileName(NamedTuple):
    text: bytes
    place: int
    """Picks the slot. Places that differ by less than the number of slots never collide."""


class TileCache:
    """A slot holds a tile's bytes, sealed with a hash of them and of its name.

    Whatever else is found there, and any failure of Redis, is a miss.
    """

    def __init__(self, link: Link, limit: int) -> None:
        self.slots = limit // (MAX_TILE_BYTES + _SEAL_BYTES)
        self._link = link

    def get(self, names: Sequence[TileName], budget: Budget) -> dict[TileName, bytes]:
        found = {}
        with contextlib.suppress(Error):
            for first in range(0, len(names), _TILES_PER_TRIP):
                batch = names[first : first + _TILES_PER_TRIP]
                budget.redis_round_trips += 1
                values = self._link.call("MGET", *map(self._key, batch))
                for name, value in zip(batch, values, strict=True):
                    if value and value == _sealed(name, value[_SEAL_BYTES:]):
                        found[name] = value[_SEAL_BYTES:]
        return found

    def put(self, tiles: Mapping[TileName, bytes], budget: Budget) -> None:
        names = list(tiles)
        with contextlib.suppress(Error):
            for first in range(0, len(names), _TILES_PER_TRIP):
                batch = names[first : first + _TILES_PER_TRIP]
                budget.redis_round_trips += 1
                values = [_sealed(name, tiles[name]) for name in batch]
                keys = [self._key(name) for name in batch]
                self._link.run(scripts.PUT_TILES, keys, [*values, TILE_SECONDS])

    def _key(self, name: TileName) -> bytes:
        return tile_key(name.place % self.slots)


def _sealed(name: TileName, data: bytes) -> bytes:
    return hashlib.sha256(b"%s %s" % (name.text, data)).digest()[:_SEAL_BYTES] + data
