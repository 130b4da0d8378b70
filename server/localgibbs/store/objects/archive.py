"""The export format, which docs/formats/storage.md defines."""

import hashlib
import struct
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from localgibbs.budget import Budget
from localgibbs.methods.backward.stateful.revealed import PAGE_BITS, Revealed
from localgibbs.methods.engine import Engine
from localgibbs.store.objects.arrays import DIGEST_BYTES
from localgibbs.store.objects.manifest import FORMAT, Manifest, digest, newer_format
from localgibbs.store.objects.staging import CHUNK_BYTES
from localgibbs.store.objects.stored_object import StoredObject
from localgibbs_client.errors import StoredFormatError, UnavailableError

MAGIC = b"localgibbs\r\n"
_START = struct.Struct(f"<{len(MAGIC)}sI")
_LENGTH = struct.Struct("<Q")
_PAGE = struct.Struct("<QI")
_PENDING = struct.Struct("<?Q")
_CHECKSUM_BYTES = 32
_MAX_MANIFEST_BYTES = 2**20
_MAX_PAGE_BYTES = 2**24
_PAGES_PER_BATCH = 2000
_IN_MEMORY_BYTES = 2**22

Require = Callable[[str, int], None]
"""Raises if an amount passes the server's limit of that name."""


@contextmanager
def spool() -> Iterator[IO[bytes]]:
    """A scratch file, so that neither memory nor a lease is held while a client takes its time."""
    try:
        with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
            yield file
    except OSError as error:
        raise UnavailableError(
            f"the server cannot use its temporary directory ({error.strerror}): "
            "free some space there, or set TMPDIR"
        ) from None


def export(stored: StoredObject, budget: Budget) -> Iterator[bytes]:
    with spool() as file:
        file.write(_START.pack(MAGIC, FORMAT))
        for section in (stored.manifest.pack(), stored.description_bytes()):
            file.write(_LENGTH.pack(len(section)))
            file.write(section)
        pending_at = file.tell()
        file.write(_PENDING.pack(False, 0))

        def keep(pages: dict[int, bytes]) -> None:
            file.write(b"".join(_PAGE.pack(page, len(data)) + data for page, data in pages.items()))

        def restart() -> None:
            file.truncate(file.seek(pending_at + _PENDING.size))

        version, pending = stored.copy_state(keep, restart, budget)
        stored.record.await_replicas(version, budget)
        file.seek(pending_at)
        file.write(_PENDING.pack(pending is not None, pending or 0))
        file.seek(0)
        checksum = hashlib.sha256()
        while chunk := file.read(CHUNK_BYTES):
            budget.charge()
            checksum.update(chunk)
            yield chunk
        yield checksum.digest()


class Archive:
    """An untrusted export, copied to `file`. Its checksum holds if the constructor returns."""

    def __init__(
        self, chunks: Iterable[bytes], file: IO[bytes], budget: Budget, require: Require
    ) -> None:
        self._file = file
        self._end = _receive(chunks, file, budget)
        file.seek(_START.size)
        self.manifest = Manifest.unpack(self._section(_MAX_MANIFEST_BYTES), "the export")
        require("max_upload_bytes", self.manifest.description_size)
        self.description = self._section(self.manifest.description_size)
        if digest(self.description) != self.manifest.description_sha256:
            raise _damaged("its description does not match its manifest")
        has_pending, vertex = _PENDING.unpack(self._read(_PENDING.size))
        self.pending: int | None = vertex if has_pending else None

    def pages(self, engine: Engine) -> Iterator[dict[int, bytes]]:
        """Batches of pages. They and the unfinished vertex are checked against the model."""
        if self.pending is not None and (
            not engine.stateful or self.pending >= engine.graph.num_vertices
        ):
            raise _damaged("its unfinished vertex is not one of the object's")
        for batch in self._batches():
            _check_pages(batch, engine)
            yield batch

    def digests(self) -> dict[int, bytes]:
        """The pages of an object that reads arrays."""
        found = {page: data for batch in self._batches() for page, data in batch.items()}
        if any(len(data) != DIGEST_BYTES for data in found.values()):
            raise _damaged("one of its digests is malformed")
        return found

    def _batches(self) -> Iterator[dict[int, bytes]]:
        while self._file.tell() < self._end:
            stop = min(self._end, self._file.tell() + CHUNK_BYTES)
            batch: dict[int, bytes] = {}
            while self._file.tell() < stop and len(batch) < _PAGES_PER_BATCH:
                page, length = _PAGE.unpack(self._read(_PAGE.size))
                if not 0 < length <= _MAX_PAGE_BYTES:
                    raise _damaged(f"page {page} is empty or too long")
                batch[page] = self._read(length)
            yield batch

    def _section(self, longest: int) -> bytes:
        (length,) = _LENGTH.unpack(self._read(_LENGTH.size))
        if length > longest:
            raise _damaged("its manifest or description is too long")
        return self._read(length)

    def _read(self, size: int) -> bytes:
        if self._file.tell() + size > self._end:
            raise _damaged("a part runs past its end")
        return self._file.read(size)


def _receive(chunks: Iterable[bytes], file: IO[bytes], budget: Budget) -> int:
    """Copy all but the checksum to `file`, check it, and return their length."""
    checksum, start, tail = hashlib.sha256(), b"", b""
    for chunk in chunks:
        budget.charge()
        if len(start) < _START.size:
            start += chunk[: _START.size - len(start)]
            _check_start(start)
        tail += chunk
        body, tail = tail[:-_CHECKSUM_BYTES], tail[-_CHECKSUM_BYTES:]
        checksum.update(body)
        file.write(body)
    if checksum.digest() != tail:
        raise _damaged("its checksum is wrong, so it was cut short or changed")
    return file.tell()


def _check_start(start: bytes) -> None:
    if not MAGIC.startswith(start[: len(MAGIC)]):
        raise StoredFormatError(
            "this is not a localgibbs export: make one with `localgibbs export`"
        )
    if len(start) == _START.size and (found := _START.unpack(start)[1]) != FORMAT:
        raise newer_format("the export", found)


def _check_pages(pages: dict[int, bytes], engine: Engine) -> None:
    last = engine.graph.num_vertices - 1
    if not engine.stateful or max(pages) > last >> PAGE_BITS:
        raise _damaged("it has a page that the object cannot have")
    state = Revealed()
    try:
        state.load(pages)
    except StoredFormatError:
        raise _damaged("one of its pages is malformed") from None
    firsts = np.array(list(pages), dtype=np.uint64) << np.uint64(PAGE_BITS)
    ids = np.add.outer(firsts, np.arange(1 << PAGE_BITS, dtype=np.uint64)).ravel()
    colors = state.known(ids)
    if colors.max() >= engine.model.q or (colors[ids > np.uint64(last)] >= 0).any():
        raise _damaged("it has a color or a vertex that the model does not have")


def _damaged(reason: str) -> StoredFormatError:
    return StoredFormatError(f"the export is damaged: {reason}; export the object again")
