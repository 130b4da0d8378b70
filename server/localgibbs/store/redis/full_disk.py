"""A note beside the embedded Redis's socket, which tells every worker that its disk is full.

A Redis that syncs each write exits when one fails, and so cannot say why itself.
"""

import contextlib
import os
import shutil
import time
from pathlib import Path

_NOTE_BYTES = 4096
_FREED_BYTES = 2**18
_ROOMY_BYTES = 2**20
_RETRY_SECONDS = 10


def read_note(socket: str) -> str:
    with contextlib.suppress(OSError):
        return _note(socket).read_text(errors="replace").strip()
    return ""


def write_note(socket: str, text: str) -> None:
    """In place and always at one length, since the note's own disk may be the full one."""
    with contextlib.suppress(OSError), open(_note(socket), "r+b" if text else "wb") as note:
        note.write(os.fsencode(text).ljust(_NOTE_BYTES))


def _note(socket: str) -> Path:
    return Path(f"{socket}.note")


class FullDisk:
    """A failed write to `data_dir`, and when to try another."""

    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._free = self._free_now()
        self._failed_at = time.monotonic()

    def may_have_room(self) -> bool:
        """Free space does not show a quota, so while there seems to be some, try now and then."""
        free = self._free_now()
        return free > self._free + _FREED_BYTES or (
            free > _ROOMY_BYTES and time.monotonic() - self._failed_at > _RETRY_SECONDS
        )

    def _free_now(self) -> int:
        with contextlib.suppress(OSError):
            return shutil.disk_usage(self._data_dir).free
        return 0
