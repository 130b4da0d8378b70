"""The bytes of a file, a pipe or a file object, unpacked if they are gzipped."""

import errno
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TypeAlias

from localgibbs_client.checks import shown
from localgibbs_client.errors import FileFormatError, InvalidInputError, LimitError

Source: TypeAlias = str | os.PathLike[str] | IO[bytes]

CHUNK_BYTES = 2**17
MAX_FILE_BYTES = 2**32
MAX_EXPANSION = 100
FREE_EXPANSION_BYTES = 2**24

_GZIP = b"\x1f\x8b"
_OTHER_CONTAINERS = {
    rb"BZh[1-9]1AY&SY": "is compressed with bzip2: unpack it, or pipe it through bzcat",
    rb"\xfd7zXZ\x00": "is compressed with xz: unpack it, or pipe it through xzcat",
    rb"\x28\xb5\x2f\xfd": "is compressed with zstd: unpack it, or pipe it through zstdcat",
    rb"PK\x03\x04": "is a zip archive or a workbook: unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "is an Excel workbook: save the sheet as CSV",
    rb".{257}ustar[\x00 ][0 ][0\x00]": "is a tar archive: unpack it and name the file inside",
    rb"\x1f\x8b": "is gzipped twice: unpack it once",
}


def name_of(source: Source) -> str:
    """A source as messages name it."""
    if source == "-":
        return "standard input"
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if not isinstance(name, str | os.PathLike):
        return "the input"
    path = os.fsdecode(name)
    return path if path.isprintable() and path else repr(path)


@contextmanager
def opened(source: Source) -> Iterator[IO[bytes]]:
    """Open a source. Only what is opened here is closed here."""
    try:
        if source == "-":
            if sys.stdin is None:
                raise OSError(errno.EBADF, "it is closed")
            yield sys.stdin.buffer
        elif isinstance(source, str | os.PathLike):
            if "\0" in os.fsdecode(source):
                raise OSError(errno.EINVAL, "a path cannot hold a NUL")
            with open(source, "rb") as file:
                yield file
        elif hasattr(source, "read") and isinstance(source.read(0), bytes):
            yield source
        else:
            raise InvalidInputError(
                f'expected a path, "-" or a file opened in binary mode, not {shown(source)}'
            )
    except (gzip.BadGzipFile, zlib.error) as error:
        raise FileFormatError(f"{name_of(source)} is a damaged gzip file: {error}") from None
    except EOFError:
        raise FileFormatError(f"{name_of(source)} is truncated: its gzip data ends early") from None
    except OSError as error:
        raise FileFormatError(f"cannot read {name_of(source)}: {error.strerror or error}") from None


def chunks(file: IO[bytes], name: str) -> Iterator[bytes]:
    """The content in pieces, within the limits on its size."""
    packed = _Counted(file)
    content = io.BufferedReader(packed)
    read = gzip.GzipFile(fileobj=content).read if packed.start == _GZIP else content.read
    size = 0
    while chunk := read(CHUNK_BYTES):
        if not size:
            _refuse_containers(chunk, name)
        size += len(chunk)
        if size > FREE_EXPANSION_BYTES + MAX_EXPANSION * packed.consumed:
            raise LimitError(
                f"{name} expands to more than {MAX_EXPANSION} times its size, as a gzip bomb "
                "does: if you trust it, unpack it first"
            )
        if size > MAX_FILE_BYTES:
            raise LimitError(f"{name} is longer than the limit of {MAX_FILE_BYTES} bytes")
        yield chunk


def _refuse_containers(start: bytes, name: str) -> None:
    for signature, advice in _OTHER_CONTAINERS.items():
        if re.match(signature, start, re.DOTALL):
            raise FileFormatError(f"{name} {advice}")


class _Counted(io.RawIOBase):
    """A stream that shows its first two bytes without seeking, and counts what was read."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.start = self._unread = file.read(1) + file.read(1)
        self.consumed = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._unread or self._file.read(len(buffer))
        self._unread = b""
        buffer[: len(data)] = data
        self.consumed += len(data)
        return len(data)
