"""Set memory up for a long-running process with many threads."""

import ctypes
import os
import platform

from localgibbs.methods.elimination.memory import MEMORY

# The variable by which an operator overrides a setting, its number in malloc.h, and our value.
_SETTINGS = (
    # Each thread would get a heap that keeps the most it ever held. As calls move between threads,
    # the process would go on growing long after its caches are full.
    ("MALLOC_ARENA_MAX", -8, 2),
    # The buffers of a streamed answer would go back to the system, and be faulted in again, for
    # every piece.
    ("MALLOC_MMAP_THRESHOLD_", -3, 2**23),
    ("MALLOC_TRIM_THRESHOLD_", -1, 2**25),
)


def tune_allocator(table_bytes: int) -> None:
    MEMORY.lower_limit(table_bytes, "--table-bytes")
    if platform.libc_ver()[0] != "glibc":
        return
    for variable, parameter, value in _SETTINGS:
        if variable not in os.environ:
            ctypes.CDLL(None).mallopt(parameter, value)
