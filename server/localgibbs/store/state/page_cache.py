"""Committed pages that this process has seen, within a limit on memory."""

import threading
from collections import OrderedDict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

Pages: TypeAlias = dict[int, bytes | None]

_BYTES_PER_PAGE = 150  # its number, its header and its place in a dictionary
_BYTES_PER_OBJECT = 600


@dataclass(slots=True)
class _Entry:
    head: bytes
    pages: Pages = field(default_factory=dict)
    nbytes: int = 0


class PageCache:
    """Each object's pages are all as of one head, and are used only if Redis is at that head.

    When it is full, the object that was written to longest ago loses all its pages.
    """

    def __init__(self, limit: int) -> None:
        self.nbytes = 0
        self._limit = limit
        self._entries: OrderedDict[str, _Entry] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, uid: str, wanted: Iterable[int]) -> tuple[bytes, Pages]:
        """A head, and those of the wanted pages that are cached as of it."""
        with self._lock:
            entry = self._entries.get(uid)
            if entry is None:
                return b"", {}
            pages = entry.pages
            return entry.head, {page: pages[page] for page in wanted if page in pages}

    def put(
        self, uid: str, head: bytes, pages: Mapping[int, bytes | None], parent: bytes = b""
    ) -> None:
        """Add pages as of `head`. With `parent`, they are all that changed since that head."""
        with self._lock:
            entry = self._entries.get(uid)
            if entry is None or entry.head not in (head, parent):
                self._drop(uid)
                entry = self._entries[uid] = _Entry(head, nbytes=_BYTES_PER_OBJECT)
                self.nbytes += entry.nbytes
            entry.head = head
            self._entries.move_to_end(uid)
            count = len(entry.pages)
            growth = _size(pages.values()) - _size(map(entry.pages.get, pages))
            entry.pages.update(pages)
            growth += _BYTES_PER_PAGE * (len(entry.pages) - count)
            entry.nbytes += growth
            self.nbytes += growth
            if entry.nbytes > self._limit:
                self._drop(uid)
            while self.nbytes > self._limit:
                self._drop(next(iter(self._entries)))

    def drop(self, uid: str) -> None:
        with self._lock:
            self._drop(uid)

    def _drop(self, uid: str) -> None:
        if entry := self._entries.pop(uid, None):
            self.nbytes -= entry.nbytes


def _size(pages: Iterable[bytes | None]) -> int:
    return sum(map(len, filter(None, pages)))
