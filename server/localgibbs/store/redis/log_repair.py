"""Mend the append-only log of a stopped Redis, so that it loads exactly what was complete.

Valkey refuses a log that ends in zeros, and 8.1 cuts a torn one back to the last whole command even
inside a transaction (valkey pull request 4342). Its own repair tool is not in the wheel.
"""

import logging
import mmap
import os
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import hiredis

from localgibbs.store.keys import name_in
from localgibbs_client.errors import UnavailableError

_log = logging.getLogger(__name__)

_BLOCK = 2**20
_COMMAND_START = re.compile(rb"\r\n\*\d+\r\n\$\d\r\n(?:HSET|HDEL|MULTI|EXEC|SET|UNLINK)\r\n")


class _Logged(NamedTuple):
    start: int
    stop: int
    words: list[bytes]


def repair_log(data_dir: Path) -> None:
    """Cut out every unfinished write, keep a copy of it in `data_dir`, and log that.

    Raises `UnavailableError`, and changes nothing, if whole writes follow the damage.
    """
    paths = listed_files(data_dir, b"i")
    for path in paths:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as log:
            cuts = list(_unfinished(log, path))
            if cuts and cuts[-1].stop == len(log) and path != paths[-1]:
                raise _damaged(path, cuts[-1].start)
            if cuts:
                _cut(log, cuts, path, data_dir)


def listed_files(data_dir: Path, kind: bytes) -> list[Path]:
    """The log's base (`kind` b) or its increments (i), apart from empty files."""
    paths = [
        manifest.with_name(os.fsdecode(name))
        for manifest in data_dir.glob("appendonlydir/*.aof.manifest")
        for name in re.findall(rb"(?m)^file (\S+) seq \d+ type " + kind, manifest.read_bytes())
    ]
    return [path for path in paths if path.is_file() and path.stat().st_size]


def _unfinished(log: mmap.mmap, path: Path) -> Iterator[range]:
    """The stretches to cut: a torn end, and transactions that an earlier start left open."""
    torn: list[tuple[range, set[bytes]]] = []  # each with the keys that it wrote
    ended: set[bytes] = set()  # the keys of those that a later EXEC has ended
    replayed: set[bytes] = set()  # of those, the keys that Redis has loaded since
    built_on: set[bytes] = set()  # and of those, the keys that were committed to again
    opened, keys, database = None, set[bytes](), b""
    previous = _Logged(0, 0, [b""])
    for command in _commands(log, path):
        verb, *arguments = command.words[:3]
        if verb == b"SELECT" and arguments != [database]:
            database = b"".join(arguments)
        elif verb == b"SELECT":  # only a restart makes Redis repeat this
            replayed |= ended
            restart = previous.start if previous.words == [b"MULTI"] else command.start
            if opened is not None and opened < restart:
                torn.append((range(opened, restart), keys))
                opened, keys = None if restart == command.start else restart, set()
        elif verb == b"MULTI" and opened is None:
            opened, keys = command.start, set()
        elif verb == b"EXEC":
            opened = None
            ended.update(*(written for _, written in torn))
        elif verb == b"HSET" and arguments[1:] == [b"head"]:
            if opened is not None:
                keys.add(arguments[0])
            if arguments[0] in replayed:
                built_on.add(arguments[0])
        previous = command
    for key in sorted(built_on):
        _log.error(
            "an earlier release loaded half a commit to the object %r and went on from it, so its "
            "colors may be improper: delete it, and import an export or create it again",
            name_in(key),
        )
    yield from (stretch for stretch, written in torn if not written & built_on)
    if (whole := previous.stop if opened is None else opened) < len(log):
        yield range(whole, len(log))


def _commands(log: mmap.mmap, path: Path) -> Iterator[_Logged]:
    """The whole commands. What follows them must be the start of one more, and then zeros."""
    end = len(log)
    while end and not log[end - 1]:
        start = max(0, end - _BLOCK)
        end = start + len(log[start:end].rstrip(b"\0"))
    reader, at = hiredis.Reader(), 0
    try:
        for start in range(0, end, _BLOCK):
            reader.feed(log[start : min(end, start + _BLOCK)])
            while (words := reader.gets()) is not False:
                # Packing it again gives its length, and checks the bytes that the reader skips.
                packed = hiredis.pack_command(tuple(words))
                if not words or log[at : at + len(packed)] != packed:
                    raise _damaged(path, at)
                yield _Logged(at, at + len(packed), words)
                at += len(packed)
    except (hiredis.ProtocolError, TypeError, ValueError, MemoryError):
        raise _damaged(path, at) from None
    # A damaged length can make all that follows look like one unfinished value.
    if at < end and (log[at] != ord("*") or _COMMAND_START.search(log, at, end)):
        raise _damaged(path, at)


def _cut(log: mmap.mmap, cuts: list[range], path: Path, data_dir: Path) -> None:
    """Each step is on the disk before the next, so a crash in here loses nothing."""
    prefix = time.strftime("cut-%Y%m%d-%H%M%S-")
    handle, copy = tempfile.mkstemp(".aof", prefix, data_dir)
    os.close(handle)
    _save(log, cuts, Path(copy))
    if cuts == [range(cuts[0].start, len(log))]:
        with path.open("r+b") as file:
            file.truncate(cuts[0].start)
            os.fsync(file.fileno())
    else:
        bounds = [0, *(at for cut in cuts for at in (cut.start, cut.stop)), len(log)]
        mended = path.with_name("mended.tmp")
        _save(log, list(map(range, bounds[::2], bounds[1::2])), mended)
        mended.replace(path)
        _sync_folder(path.parent)
    _log.warning(
        "cut %d bytes of unfinished writes out of %s, as a crash or a power cut leaves them; "
        "a copy is in %s",
        sum(map(len, cuts)),
        path,
        copy,
    )


def _save(log: mmap.mmap, stretches: list[range], target: Path) -> None:
    try:
        with target.open("wb") as file:
            for stretch in stretches:
                for start in stretch[::_BLOCK]:
                    file.write(log[start : min(stretch.stop, start + _BLOCK)])
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        target.unlink(missing_ok=True)
        raise
    _sync_folder(target.parent)


def _sync_folder(folder: Path) -> None:
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def _damaged(path: Path, at: int) -> UnavailableError:
    return UnavailableError(
        f"{path} is damaged at byte {at}, and not as a crash leaves it, so cutting it could lose "
        "answers that were given. Nothing was changed. Restore a copy of the data directory, or "
        f"keep a copy and accept the loss with `truncate -s {at}` on that file"
    )
