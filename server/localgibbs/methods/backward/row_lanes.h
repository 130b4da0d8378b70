/* What the vector bodies over an lg_row share. */

#include "layers.h"

/* The counters of block 0 for two vectors of sites. */
LG_INLINE void LG_NAME(row_counters)(const lg_row *row, int at, Words counters[2][4]) {
    for (int vector = 0; vector < 2; vector++) {
        const uint32_t *columns = row->columns + at + vector * LG_LANES;
        Words low = LG_AT(columns) + (uint32_t)row->row_start;
        Words carry = (Words)(low < (uint32_t)row->row_start);
        counters[vector][0] = low;
        counters[vector][1] = LG_AT(columns + row->pitch) + LG_ALL(row->row_start >> 32) - carry;
        counters[vector][2] = LG_ALL(row->round);
        counters[vector][3] = LG_ALL(0);
    }
}

LG_INLINE int LG_NAME(list_unknown)(const lg_row *row, int at, Masks unknown, int listed) {
    if (row->unknown)
        for (uint32_t bits = LG_NAME(lane_bits)(unknown); bits; bits &= bits - 1)
            row->unknown[listed++] = at + __builtin_ctz(bits);
    return listed;
}
