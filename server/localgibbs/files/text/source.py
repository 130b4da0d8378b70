"""Open and name what a reader is given: a path, standard input or a file object."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TypeAlias

from localgibbs_client.checks import shown
from localgibbs_client.errors import FileFormatError, InvalidInputError

Source: TypeAlias = str | os.PathLike[str] | IO[bytes]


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
    except OSError as error:
        raise FileFormatError(f"cannot read {name_of(source)}: {error.strerror or error}") from None
