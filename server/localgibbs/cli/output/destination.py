"""Where a command writes, so that a failure never destroys a file."""

import errno
import json
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

import click

from localgibbs_client.errors import InvalidInputError


class Destination:
    """A path, or standard output for None and "-". It is checked now, before any long work."""

    def __init__(self, path: str | None, inputs: Iterable[str] = (), zarr: bool = False) -> None:
        self._name = path
        self._path: Path | None = None
        if path is None or path == "-" or _is_standard_output(path):
            if zarr:
                raise click.UsageError("A Zarr array is a folder: give -o NAME.zarr.")
            return
        with self._explained():
            self._path = _writable(path, zarr)
        for source in inputs:
            with suppress(OSError):
                within = zarr and Path(source).resolve().is_relative_to(self._path)
                if source != "-" and (
                    within or (self._path.is_file() and self._path.samefile(source))
                ):
                    raise click.UsageError(f"{path} is an input too: write to another file.")

    @property
    def is_standard_output(self) -> bool:
        return self._path is None

    @property
    def is_terminal(self) -> bool:
        return self.is_standard_output and sys.stdout.isatty()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """A regular file is replaced at the end of the block, and only if that is reached."""
        if self._path is None:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
            return
        with self._explained():
            if self._path.exists() and not self._path.is_file():  # a pipe or a device
                with self._path.open("wb") as stream:
                    yield stream
                return
            partial = self._path.with_name(f".localgibbs-{secrets.token_hex(8)}.partial")
            try:
                with partial.open("xb") as file:
                    with suppress(OSError):
                        shutil.copymode(self._path, partial)
                    yield file
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(self._path)
            finally:
                partial.unlink(missing_ok=True)

    @contextmanager
    def open_folder(self) -> Iterator[Path]:
        """The same for a Zarr array."""
        assert self._path is not None
        with (
            self._explained(),
            TemporaryDirectory(".partial", ".localgibbs-", self._path.parent) as scratch,
        ):
            yield Path(scratch, "new")
            if self._path.exists():
                self._path.rename(Path(scratch, "old"))
            Path(scratch, "new").rename(self._path)

    def require_room(self, size: int) -> None:
        if self._path is not None and (self._path.is_file() or not self._path.exists()):
            with self._explained():
                if size > (free := shutil.disk_usage(self._path.parent).free):
                    raise OSError(errno.ENOSPC, f"it needs {size:,} bytes, and {free:,} are free")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            reason = error.strerror or error
            raise InvalidInputError(f"cannot write {self._name!r}: {reason}") from None


def _is_standard_output(path: str) -> bool:
    """Replacing what /dev/stdout points to would lose what the shell appends to."""
    try:
        return os.path.samestat(os.stat(path), os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError):
        return False


def _writable(name: str, zarr: bool) -> Path:
    path = Path(name)
    if zarr:
        if path.exists() and not _is_zarr_array(path):
            raise OSError(errno.EEXIST, "it exists, and is no Zarr array")
    elif path.is_dir() or name.endswith(os.sep):
        raise OSError(errno.EISDIR, "it is a directory")
    elif path.exists() and not path.is_file():
        return path
    path = Path(os.path.realpath(path))  # a link stays a link
    if not path.parent.is_dir():
        raise OSError(errno.ENOENT, "its directory does not exist")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise OSError(errno.EACCES, "permission denied")
    return path


def _is_zarr_array(path: Path) -> bool:
    """A group is none, since replacing it would lose all its arrays."""
    with suppress(OSError, ValueError):
        return dict(json.loads((path / "zarr.json").read_bytes())).get("node_type") == "array"
    return (path / ".zarray").is_file()
