"""A cache in Redis that is bounded by its shape: each value goes to one of a fixed set of keys."""

import contextlib
import hashlib
from collections.abc import Iterator, Mapping

from localgibbs.budget import Budget
from localgibbs.store import scripts
from localgibbs.store.keys import tile_key
from localgibbs.store.link import Link
from localgibbs_client.errors import Error

TILE_SECONDS = 3600
_PART_BYTES = 8192
_SEAL_BYTES = 16
_PARTS_PER_TRIP = 1024


class TileCache:
    """A slot holds one part of a value, sealed with a hash of its name and its bytes.

    Whatever else is found there, and any failure of Redis, is a miss.
    """

    def __init__(self, link: Link, limit: int) -> None:
        self.slots = limit // (_PART_BYTES + _SEAL_BYTES)
        self._link = link

    def get(self, sizes: Mapping[bytes, int], budget: Budget) -> dict[bytes, bytes]:
        """Those of the values, given by name and size, that are cached whole."""
        parts = [(name, *part) for name, size in sizes.items() for part in self._parts(name, size)]
        found: dict[bytes, bytearray] = {name: bytearray() for name in sizes}
        with contextlib.suppress(Error):
            for first in range(0, len(parts), _PARTS_PER_TRIP):
                batch = parts[first : first + _PARTS_PER_TRIP]
                budget.redis_round_trips += 1
                values = self._link.call("MGET", *(key for _, _, key in batch))
                for (name, start, _), value in zip(batch, values, strict=True):
                    if value and value == _sealed(name, start, value[_SEAL_BYTES:]):
                        found[name] += value[_SEAL_BYTES:]
        return {name: bytes(data) for name, data in found.items() if len(data) == sizes[name]}

    def put(self, values: Mapping[bytes, bytes], budget: Budget) -> None:
        slots = {
            key: _sealed(name, start, data[start : start + _PART_BYTES])
            for name, data in values.items()
            for start, key in self._parts(name, len(data))
        }
        keys = list(slots)
        with contextlib.suppress(Error):
            for first in range(0, len(keys), _PARTS_PER_TRIP):
                batch = keys[first : first + _PARTS_PER_TRIP]
                budget.redis_round_trips += 1
                arguments: list[bytes | int] = [*(slots[key] for key in batch), TILE_SECONDS]
                self._link.run(scripts.PUT_TILES, batch, arguments)

    def _parts(self, name: bytes, size: int) -> Iterator[tuple[int, bytes]]:
        """Where each part starts in the value, and its key."""
        first = int.from_bytes(hashlib.sha256(name).digest()[:8], "little")
        for slot, start in enumerate(range(0, size, _PART_BYTES), first):
            yield start, tile_key(slot % self.slots)


def _sealed(name: bytes, start: int, part: bytes) -> bytes:
    return hashlib.sha256(b"%s %d %s" % (name, start, part)).digest()[:_SEAL_BYTES] + part
