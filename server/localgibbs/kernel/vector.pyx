"""Choose the vector instructions at run time."""

import os

from localgibbs_client.errors import InvalidInputError


cdef extern from *:
    """
    static int lg_widest_path(void) {
    #if defined(__x86_64__)
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
            __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) return 2;
        if (__builtin_cpu_supports("avx2")) return 1;
    #endif
        return 0;
    }
    """
    int lg_widest_path()

PATHS = ("portable", "avx2", "avx512")[:lg_widest_path() + 1]

cdef int chosen = lg_widest_path()


cdef int vector_path() noexcept nogil:
    return chosen


def current_path():
    return PATHS[chosen]


def use_path(name):
    global chosen
    if name not in PATHS:
        raise InvalidInputError(
            f"this CPU has no vector path {name!r}: set LOCALGIBBS_VECTOR to one of "
            f"{', '.join(PATHS)}"
        )
    chosen = PATHS.index(name)


use_path(os.environ.get("LOCALGIBBS_VECTOR") or current_path())
