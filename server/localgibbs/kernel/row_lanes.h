/* What the vector bodies over an lg_row share. */

#include "layers.h"

LG_INLINE void LG_NAME(row_counters)(const lg_row *row, int at, Words *counters) {
    Words low = LG_AT(row->columns + at);
    counters[0] = low + (uint32_t)row->row_start;
    Masks carry = counters[0] < low;
    counters[1] = LG_AT(row->columns + row->pitch + at) + (uint32_t)(row->row_start >> 32) -
                  (Words)carry;
    counters[2] = LG_ALL(row->round);
    counters[3] = LG_ALL(0);
}

LG_INLINE int LG_NAME(list_unknown)(const lg_row *row, int at, Masks unknown, int listed) {
    if (row->unknown)
        for (uint32_t bits = LG_NAME(lane_bits)(unknown); bits; bits &= bits - 1)
            row->unknown[listed++] = at + __builtin_ctz(bits);
    return listed;
}
