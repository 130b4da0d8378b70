"""The factories of the appendix of Liu, Wang and Yin."""

from libc.stdint cimport INT32_MAX, uint32_t, uint64_t

from localgibbs_client.errors import WorkLimitError


cdef int out_of_draws() except -1 nogil:
    with gil:
        raise WorkLimitError(f"one update needs more than {4 * MAX_BLOCKS} draws")


cdef inline int chance(Cursor* draws, uint32_t top, uint64_t bottom) except -1 nogil:
    if bottom > INT32_MAX:
        out_of_draws()
    return <uint32_t>next_uniform(draws, bottom) < top


cdef inline int shrink(Cursor* draws, Ratio slack, int stage) except -1 nogil:
    """Heads at 1 / (1 + z / 2), where z = slack / 2**stage."""
    cdef uint64_t scale = <uint64_t>slack.bottom << (stage + 1)
    return chance(draws, scale, scale + slack.top)


cdef int reciprocal(Cursor* draws, Ratio factor, Ratio slack, int stages) except -1 nogil:
    """Heads at 1 / C. Each stage has multiplied C, so this is a product of rational coins."""
    cdef int stage
    if not chance(draws, factor.bottom, factor.top):
        return False
    for stage in range(stages):
        if not shrink(draws, slack, stage):
            return False
    return True


cdef int linear(Cursor* draws, Coin coin, Ratio factor, Ratio slack) except -1 nogil:
    """Huber (2016). Needs factor > 1 and factor * x <= 1 - slack, with slack <= 0.644."""
    cdef uint64_t owed = 1, _  # heads still to be shown, each at factor * x
    cdef int stage = 0
    while True:
        # Until owed reaches k = 4.6 * 2**stage / slack.
        while owed and 10 * owed * slack.top < <uint64_t>46 * slack.bottom << stage:
            if coin.flip(coin.context):
                owed -= 1
            else:
                # One is paid and a geometric number, which starts at 1, is added.
                # Fault "the geometric starts at 0": owed -= 1
                while reciprocal(draws, factor, slack, stage):
                    owed += 1
        if not owed:
            return True
        for _ in range(owed):
            if not shrink(draws, slack, stage):
                return False
        stage += 1


ctypedef struct Difference:
    Cursor* draws
    Coin coin
    Ratio known


cdef int flip_half_complement(void* context) except -1 nogil:
    """Heads at (1 - x + known) / 2."""
    cdef Difference* parts = <Difference*>context
    if chance(parts.draws, 1, 2):
        return not parts.coin.flip(parts.coin.context)
    return chance(parts.draws, parts.known.top, parts.known.bottom)


cdef int subtract(Cursor* draws, Coin coin, Ratio known, Ratio slack) except -1 nogil:
    """Nacu and Peres (2005). Needs x - known >= slack."""
    cdef Difference parts = Difference(draws, coin, known)
    return not linear(draws, Coin(flip_half_complement, &parts), Ratio(2, 1), slack)


cdef int divide(Cursor* draws, Ratio known, Coin coin, Ratio slack) except -1 nogil:
    """Morina (2021). Needs x - known >= slack."""
    while True:
        if chance(draws, 1, 2):
            if chance(draws, known.top, known.bottom):
                return True
        elif subtract(draws, coin, known, slack):
            return False
