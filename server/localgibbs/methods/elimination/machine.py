"""The memory that the system allows this process, and giving some of it back."""

import ctypes
import os
import platform
from contextlib import suppress
from pathlib import Path

# By the controller's name in /proc/self/cgroup, which is empty in version 2.
_LIMIT_FILES = {"": "memory.max", "memory": "memory.limit_in_bytes"}


def machine_bytes(root: Path = Path("/")) -> int:
    """The host's memory, or the lowest limit of this process's control groups and their parents."""
    least = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    groups = []
    with suppress(OSError):
        groups = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    for group in groups:
        _, controllers, path = group.split(":", 2)
        for controller in _LIMIT_FILES.keys() & controllers.split(","):
            # A container may have its own group mounted at the top, under no name.
            inner = Path(path.lstrip("/"))
            for folder in (inner, *inner.parents):
                file = root / "sys/fs/cgroup" / controllers / folder / _LIMIT_FILES[controller]
                with suppress(OSError, ValueError):  # no limit is written "max"
                    least = min(least, int(file.read_text()))
    return least


def return_free_memory() -> None:
    """glibc would keep all that was freed below a block that is still in use."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
