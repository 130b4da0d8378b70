"""A cache in Redis that is bounded by its shape: each tile goes to some of a fixed set of keys."""

import contextlib
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from localgibbs.budget import Budget
from localgibbs.store import scripts
from localgibbs.store.keys import tile_key
from localgibbs.store.redis.link import Link
from localgibbs_client.errors import Error

TILE_SECONDS = 3600
SLOT_BYTES = 2048
_SEAL_BYTES = 16
_SLOTS_PER_TRIP = 2048


class TileName(NamedTuple):
    text: bytes
    place: int
    """Picks the first slot. Slots that differ by less than their number never collide."""
    size: int
    """The bytes of the whole tile. Those of a tile that is known only in part are a few more."""

    @property
    def slots(self) -> range:
        return range(self.place, self.place + -(-self.size // SLOT_BYTES))


class TileCache:
    """A tile's slots hold a hash of its name and bytes, and then those bytes.

    Whatever else is found there, and any failure of Redis, is a miss.
    """

    def __init__(self, link: Link, limit: int) -> None:
        self.slots = limit // (SLOT_BYTES + _SEAL_BYTES)
        self._link = link

    def get(self, names: Sequence[TileName], budget: Budget) -> dict[TileName, bytes]:
        found = {}
        with contextlib.suppress(Error):
            for batch, keys in self._batches(names):
                budget.redis_round_trips += 1
                values = iter(self._link.call("MGET", *keys))
                for name in batch:
                    value = b"".join([next(values) or b"" for _ in name.slots])
                    if value and value[:_SEAL_BYTES] == _seal(name, data := value[_SEAL_BYTES:]):
                        found[name] = data
        return found

    def put(self, tiles: Mapping[TileName, bytes], budget: Budget) -> None:
        with contextlib.suppress(Error):
            for batch, keys in self._batches(list(tiles)):
                budget.redis_round_trips += 1
                values = [value for name in batch for value in _values(name, tiles[name])]
                self._link.run(scripts.PUT_TILES, keys, [*values, TILE_SECONDS])

    def _batches(self, names: Sequence[TileName]) -> Iterator[tuple[list[TileName], list[bytes]]]:
        batch: list[TileName] = []
        keys: list[bytes] = []
        for count, name in enumerate(names, 1):
            batch.append(name)
            keys += (tile_key(slot % self.slots) for slot in name.slots)
            if len(keys) >= _SLOTS_PER_TRIP or count == len(names):
                yield batch, keys
                batch, keys = [], []


def _values(name: TileName, data: bytes) -> list[bytes]:
    starts = range(0, name.size, SLOT_BYTES)
    values = [data[start : start + SLOT_BYTES] for start in starts[:-1]] + [data[starts[-1] :]]
    values[0] = _seal(name, data) + values[0]
    return values


def _seal(name: TileName, data: bytes) -> bytes:
    """A checksum. That of a partial tile differs, as older servers would read it as whole."""
    text = name.text if len(data) == name.size else b"part of " + name.text
    return hashlib.sha256(b"%s %s" % (text, data)).digest()[:_SEAL_BYTES]
