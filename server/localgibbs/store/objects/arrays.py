"""The operator's folder of arrays, and the digests that tie an object to what it read there."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path, PosixPath
from typing import Any

from localgibbs.budget import Budget
from localgibbs.store import scripts
from localgibbs.store.objects.record import Record
from localgibbs.store.state.versions import FIRST
from localgibbs_client.checks import shown
from localgibbs_client.errors import FileFormatError
from localgibbs_client.sources.domain import Domain, Point
from localgibbs_client.sources.lazy import Chunks, open_array

DIGEST_BYTES = 32
_PER_SCAN = 2000


class Arrays:
    """Those of one object. Its digests are its pages, so they are stored and exported as such."""

    def __init__(self, folder: str | None, record: Record | None = None) -> None:
        self._folder = folder
        self.record = record
        self.unsaved: dict[int, bytes] = {}
        """The digests of an object that has no record yet."""

    def locate(self, name: str) -> Path:
        folder = self._folder
        if folder is None:
            raise FileFormatError(
                f"this server has no arrays, such as {shown(name)}: start it with --arrays FOLDER"
            )

        def inside(path: str) -> str:
            if not Path(real := os.path.realpath(path)).is_relative_to(folder):
                raise FileFormatError(f"{shown(name)} has a link that leaves the folder of arrays")
            return real

        class Confined(PosixPath):
            """Zarr finds each of its files by this operator."""

            def __truediv__(self, key: Any) -> Any:
                return Path(inside(os.path.join(self, key)))

        if os.path.isabs(name) or ".." in Path(name).parts or "\0" in name:
            raise FileFormatError(
                f"on a server, Lazy takes a name within its folder of arrays, not {shown(name)}"
            )
        path = inside(os.path.join(folder, name))
        if not (os.path.isfile(path) or os.path.isdir(path)):
            raise FileFormatError(f"there is no {shown(name)} in the server's folder of arrays")
        return Confined(path)

    def open(self, name: str) -> Any:
        return open_array(self.locate(name))

    def accept(self, name: str, domain: Domain, chunks: Chunks, side: int) -> None:
        """Record the digests that are new, and raise unless the others match."""
        pages = {_page(name, domain, index): index for index in chunks}
        found = {page: _digest(chunks[index]) for page, index in pages.items()}
        for page, first in zip(found, self._first_seen(found), strict=True):
            if first != found[page]:
                raise FileFormatError(
                    f"the array {shown(name)} has changed since this object first read the chunk "
                    f"at site {tuple(n * side for n in pages[page])}: restore the data, or create "
                    "a new object"
                )

    def copy(self, keep: Callable[[dict[int, bytes]], None], budget: Budget) -> None:
        """Digests never change, so a scan needs no lease."""
        assert self.record is not None
        cursor = None
        while cursor != b"0":
            budget.charge()
            _, cursor, flat = self.record.run(scripts.SCAN, budget, "", cursor or 0, _PER_SCAN)
            keep(dict(zip(map(int, flat[::2]), flat[1::2], strict=True)))

    def _first_seen(self, found: dict[int, bytes]) -> list[bytes]:
        if self.record is None:
            return [self.unsaved.setdefault(*item) for item in found.items()]
        budget = Budget()
        known = self.record.read(found, budget)[1:]
        if None in known:
            pairs: list[Any] = [part for pair in found.items() for part in pair]
            known = self.record.run(scripts.DIGESTS, budget, "", *pairs)
        self.record.await_replicas(FIRST, budget, again=True)
        return known


def _page(name: str, domain: Domain, index: Point) -> int:
    numbers = " ".join(map(str, [len(domain.directions), *domain.shape, *index]))
    return int.from_bytes(hashlib.sha256(f"{name}\0{numbers}".encode()).digest()[:8], "little")


def _digest(chunk: Any) -> bytes:
    shape = " ".join(map(str, chunk.shape)).encode()
    return hashlib.sha256(shape + b"\0" + chunk.astype("<f8").tobytes()).digest()
