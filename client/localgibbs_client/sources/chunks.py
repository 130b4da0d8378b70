"""The one cache of what `Lazy` sources have read, which all threads share."""

import os
import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

from numpy.typing import NDArray

MAX_BYTES = 2**27
_BYTES_PER_ENTRY = 512

# The side of a chunk, by the number of the lattice's sides above 1. A server keeps a digest for
# each chunk, so these are part of its format.
SIDES = {0: 1, 1: 2**14, 2: 128, 3: 32, 4: 12}


class ChunkCache:
    """Forgets the chunks that were least recently used."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._chunks: OrderedDict[Hashable, NDArray[Any]] = OrderedDict()
        self._lock = threading.Lock()
        self.nbytes = 0

    def get(self, key: Hashable) -> NDArray[Any] | None:
        with self._lock:
            if key in self._chunks:
                self._chunks.move_to_end(key)
            return self._chunks.get(key)

    def put(self, key: Hashable, chunk: NDArray[Any]) -> None:
        with self._lock:
            if self._chunks.setdefault(key, chunk) is chunk:
                self.nbytes += chunk.nbytes + _BYTES_PER_ENTRY
            while self.nbytes > MAX_BYTES:
                self.nbytes -= self._chunks.popitem(last=False)[1].nbytes + _BYTES_PER_ENTRY


CACHE = ChunkCache()
os.register_at_fork(after_in_child=CACHE.clear)  # another thread may have held the lock
