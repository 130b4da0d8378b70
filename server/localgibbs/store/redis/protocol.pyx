"""Commands as bytes. hiredis takes a microsecond for each argument, and a window has thousands."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

cdef enum:
    MOST_DIGITS = 20
    LONGEST_LINE = 1 + MOST_DIGITS + 2


def pack_commands(commands):
    cdef list parts = []
    cdef size_t room = 0
    for command in commands:
        parts.append(arguments := [as_bytes(argument) for argument in command])
        room += LONGEST_LINE
        for argument in arguments:
            room += LONGEST_LINE + len(<bytes>argument) + 2
    packed = PyBytes_FromStringAndSize(NULL, room)
    cdef char* start = PyBytes_AS_STRING(packed)
    cdef char* out = start
    cdef Py_ssize_t size
    for arguments in parts:
        out = put_line(out, b"*", len(<list>arguments))
        for argument in <list>arguments:
            size = len(<bytes>argument)
            out = put_line(out, b"$", size)
            memcpy(out, PyBytes_AS_STRING(argument), size)
            memcpy(out + size, b"\r\n", 2)
            out += size + 2
    return packed[:out - start]


cdef bytes as_bytes(argument):
    cdef char digits[MOST_DIGITS]
    if type(argument) is bytes:
        return argument
    if type(argument) is int and 0 <= argument < 2**64:
        return digits[:put_number(digits, argument) - digits]
    return argument.encode() if isinstance(argument, str) else b"%d" % argument


cdef inline char* put_line(char* out, char mark, uint64_t number) noexcept:
    out[0] = mark
    out = put_number(out + 1, number)
    memcpy(out, b"\r\n", 2)
    return out + 2


cdef inline char* put_number(char* out, uint64_t number) noexcept:
    cdef char digits[MOST_DIGITS]
    cdef int count = 0
    while number or not count:
        count += 1
        digits[MOST_DIGITS - count], number = ord("0") + number % 10, number // 10
    memcpy(out, digits + MOST_DIGITS - count, count)
    return out + count
