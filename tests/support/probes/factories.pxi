# One factory alone, on a coin of known bias.

from libc.stdint cimport uint32_t, uint64_t

from localgibbs.kernel.draws cimport open_stream


ctypedef struct Rational:
    Cursor draws
    Ratio bias


cdef int flip_rational(void* context) except -1 nogil:
    cdef Rational* coin = <Rational*>context
    return <uint32_t>next_uniform(&coin.draws, coin.bias.bottom) < coin.bias.top


def count_heads(factory, bias, parameter, slack, uint64_t key, uint64_t flips):
    cdef int kind = ("linear", "subtract", "divide").index(factory)
    cdef Ratio given = Ratio(parameter.numerator, parameter.denominator)
    cdef Ratio room = Ratio(slack.numerator, slack.denominator)
    cdef Rational source
    cdef Coin coin = Coin(flip_rational, &source)
    cdef uint64_t flip, heads = 0
    source.bias = Ratio(bias.numerator, bias.denominator)
    for flip in range(flips):
        open_stream(&source.draws.stream, key, flip, 0)
        source.draws.next = 0
        if kind == 0:
            heads += linear(&source.draws, coin, given, room)
        elif kind == 1:
            heads += subtract(&source.draws, coin, given, room)
        else:
            heads += divide(&source.draws, given, coin, room)
    return heads
