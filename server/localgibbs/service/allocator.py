"""The one setting of the C allocator that a server needs."""

import ctypes
import os
import platform

_M_ARENA_MAX = -8  # from glibc's malloc.h
_ARENAS = 2


def limit_arenas() -> None:
    """Make all threads share two heaps, unless the operator has chosen a number.

    glibc gives each thread a heap of its own, and each keeps the most that it ever held. As calls
    move between threads, the process would go on growing long after its caches are full.
    """
    if platform.libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, _ARENAS)
