"""The bytes of a source: unpacked, recognized if they are binary, and within the limits."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from itertools import chain
from pathlib import PurePath
from typing import IO, Any, TypeVar

from localgibbs.files.messages import counted
from localgibbs.files.text.source import Source, name_of, opened
from localgibbs_client.checks import shown
from localgibbs_client.errors import Error, FileFormatError, LimitError

CHUNK_BYTES = 2**17
MAX_FILE_BYTES = 2**32
MAX_EXPANSION = 100
FREE_EXPANSION_BYTES = 2**24
MAX_DEPTH = 200
"""How deep the elements of XML, JSON and GML may be nested."""

_Entry = TypeVar("_Entry")
_SIGNATURE_BYTES = 10
# Each with its name and its module in the standard library.
_COMPRESSIONS = {
    rb"\x1f\x8b": ("gzip", "gzip"),
    rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)": ("bzip2", "bz2"),
    rb"\xfd7zXZ\x00": ("xz", "lzma"),
}
_ZIP = rb"PK\x03\x04"
_BINARY_TABLES = {rb"\x93NUMPY": "npy", rb"PAR1\x15": "parquet"}
_NOT_READ = {
    rb"\x28\xb5\x2f\xfd": "is compressed with zstd: unpack it, or pipe it through zstdcat",
    rb"\xd0\xcf\x11\xe0": "is an old or encrypted Excel workbook: save it as plain xlsx or CSV",
    rb".{257}ustar[\x00 ][0 ][0\x00]": "is a tar archive: unpack it and name the file inside",
    rb"ARROW1\x00|FEA1\x00": "is a Feather file: save it as Parquet or CSV",
    rb"\x89HDF\r\n|MATLAB .\.. MAT-file": "is an HDF5 or MATLAB file: save the table as CSV",
    rb"\x80[\x02\x03][c\]}(]|\x80[\x04\x05]\x95": "is a pickle, which can run code: save it as CSV",
    b"|".join([*_COMPRESSIONS, _ZIP]): "is packed twice: unpack it once",
}


class Content:
    """`chunks` gives the bytes once. `kind` is "npy", "parquet", "xlsx", or None for text."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self.name = name
        self.kind: str | None = None
        self._packed = _Counted(file)
        stream: IO[bytes] = io.BufferedReader(self._packed)
        packing = None
        if compression := _matching(_COMPRESSIONS, self._packed.start):
            packing, module = compression
            stream = import_module(module).open(stream)
        self.chunks = self._limited(stream, packing)
        start = self._peek()
        if re.match(_ZIP, start):
            self._open_zip()
            start = self._peek()
        if self.kind is None and (advice := _matching(_NOT_READ, start)):
            raise FileFormatError(f"{name} {advice}")
        self.kind = self.kind or _matching(_BINARY_TABLES, start)

    def whole(self) -> bytes:
        """All the bytes. They stay in `chunks`."""
        data = b"".join(self.chunks)
        self.chunks = iter([data])
        return data

    def check_size(self, size: int) -> None:
        """Refuse the file if it is about to become `size` bytes."""
        if size > FREE_EXPANSION_BYTES + MAX_EXPANSION * self._packed.consumed:
            raise LimitError(
                f"{self.name} expands to more than {MAX_EXPANSION} times its size, as a "
                "compression bomb does: if you trust it, unpack it or save it as CSV first"
            )
        if size > MAX_FILE_BYTES:
            raise LimitError(f"{self.name} is longer than the limit of {MAX_FILE_BYTES} bytes")

    def library(self, module: str, kind: str) -> Any:
        """Import what only this kind of file needs."""
        try:
            return import_module(module)
        except ImportError:
            raise FileFormatError(
                f"{self.name} is {kind}, which needs the extra localgibbs[tables]: "
                f"run 'pip install {module.partition('.')[0]}', or save the table as CSV"
            ) from None

    @contextmanager
    def read_as(self, kind: str) -> Iterator[None]:
        """Explain the failures of a library, which on a damaged file may be of any type."""
        try:
            yield
        except (Error, MemoryError, Warning):
            raise
        except EOFError:
            raise FileFormatError(f"{self.name} is truncated: its {kind} data ends early") from None
        except Exception as error:
            if isinstance(error, OSError) and error.errno:
                raise
            cause = " ".join(str(error).split())[:200]
            raise FileFormatError(
                f"{self.name} is a truncated or damaged {kind} file: {cause}"
            ) from None

    def _peek(self) -> bytes:
        start = next(self.chunks, b"")
        self.chunks = chain([start], self.chunks)
        return start

    def _limited(self, stream: IO[bytes], packing: str | None) -> Iterator[bytes]:
        size = 0
        with self.read_as(packing or "text"):
            for chunk in iter(partial(stream.read, CHUNK_BYTES), b""):
                self.check_size(size := size + len(chunk))
                yield chunk

    def _open_zip(self) -> None:
        """A zip archive is a workbook, or stands for the one file in it."""
        with self.read_as("zip or xlsx"):
            archive = zipfile.ZipFile(io.BytesIO(self.whole()))
            members = [
                member
                for member in archive.infolist()
                if not member.is_dir() and not member.filename.startswith("__MACOSX/")
            ]
            # zipfile holds a member to its declared size, but only with these two methods.
            if {each.compress_type for each in members} - {
                zipfile.ZIP_STORED,
                zipfile.ZIP_DEFLATED,
            }:
                raise FileFormatError(f"{self.name} is zipped in an unusual way: unpack it")
            self.check_size(sum(member.file_size for member in members))
            names = [member.filename for member in members]
            if "xl/workbook.xml" in names:
                self.kind = "xlsx"
            elif len(members) == 1:
                self.chunks = self._limited(archive.open(members[0]), "zip")
            else:
                raise FileFormatError(f"{self.name} {_about_archive(names)}")


@contextmanager
def unpacked(source: Source) -> Iterator[Content]:
    with opened(source) as file:
        yield Content(file, name_of(source))


def unpacked_start(start: bytes) -> bytes:
    """As much as the first bytes of a file tell about its content."""
    if compression := _matching(_COMPRESSIONS, start):
        with suppress(Exception):  # the reader will say what is wrong
            return bytes(import_module(compression[1]).open(io.BytesIO(start)).read1(CHUNK_BYTES))
    return start


def plain_suffix(name: str) -> str:
    """A file name's suffix in lower case, before any that stands for compression."""
    return PurePath(re.sub(r"\.(?:gz|bz2|xz|zip)$", "", name.lower())).suffix


def _about_archive(names: list[str]) -> str:
    if {"format.npy", "shape.npy"} <= set(names):
        return "is a sparse matrix of scipy: save it with scipy.io.mmwrite"
    if "mimetype" in names or "xl/workbook.bin" in names:
        return "is an OpenDocument or xlsb file: save the sheet as xlsx or CSV"
    return f"is a zip archive of {counted(len(names), 'file')}, {shown(names)}: unpack one of them"


def _matching(table: dict[bytes, _Entry], start: bytes) -> _Entry | None:
    return next((entry for sign, entry in table.items() if re.match(sign, start, re.DOTALL)), None)


class _Counted(io.RawIOBase):
    """A stream that shows its first bytes without seeking, and counts what was read."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.start = b""
        while len(self.start) < _SIGNATURE_BYTES and (more := file.read(1)):
            self.start += more
        self._unread = self.start
        self._ended = len(self.start) < _SIGNATURE_BYTES  # a terminal would ask again
        self.consumed = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._unread or (b"" if self._ended else self._file.read(len(buffer)))
        data, self._unread = data[: len(buffer)], data[len(buffer) :]
        buffer[: len(data)] = data
        self.consumed += len(data)
        return len(data)
