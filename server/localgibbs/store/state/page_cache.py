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
class _Shelf:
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
        self._shelves: OrderedDict[str, _Shelf] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, uid: str, wanted: Iterable[int]) -> tuple[bytes, Pages]:
        """A head, and those of the wanted pages that are cached as of it."""
        with self._lock:
            shelf = self._shelves.get(uid)
            if shelf is None:
                return b"", {}
            pages = shelf.pages
            return shelf.head, {page: pages[page] for page in wanted if page in pages}

    def put(
        self, uid: str, head: bytes, pages: Mapping[int, bytes | None], parent: bytes = b""
    ) -> None:
        """Add pages as of `head`. With `parent`, they are all that changed since that head."""
        with self._lock:
            shelf = self._shelves.get(uid)
            if shelf is None or shelf.head not in (head, parent):
                self._drop(uid)
                shelf = self._shelves[uid] = _Shelf(head, nbytes=_BYTES_PER_OBJECT)
                self.nbytes += shelf.nbytes
            shelf.head = head
            self._shelves.move_to_end(uid)
            count = len(shelf.pages)
            growth = _size(pages.values()) - _size(map(shelf.pages.get, pages))
            shelf.pages.update(pages)
            growth += _BYTES_PER_PAGE * (len(shelf.pages) - count)
            shelf.nbytes += growth
            self.nbytes += growth
            if shelf.nbytes > self._limit:
                self._drop(uid)
            while self.nbytes > self._limit:
                self._drop(next(iter(self._shelves)))

    def drop(self, uid: str) -> None:
        with self._lock:
            self._drop(uid)

    def _drop(self, uid: str) -> None:
        if shelf := self._shelves.pop(uid, None):
            self.nbytes -= shelf.nbytes


def _size(pages: Iterable[bytes | None]) -> int:
    return sum(map(len, filter(None, pages)))
