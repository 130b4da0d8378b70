/* What the vector bodies over a tile share. */

#include "tile.h"

/* Start `count` cells of a row, and spoil up to a vector after them. `columns` has the same planes
   `span` apart, and holds the part of the id and the flags that the last axis gives. */
static inline LG_TARGET void LG_NAME(lay_row)(uint32_t *cells, int pitch, const uint32_t *columns,
                                              int span, int count, uint64_t row_start,
                                              uint32_t flags) {
    for (int at = 0; at < count; at += LG_LANES) {
        Words low = LG_AT(columns + LG_ID_LOW * span + at) + (uint32_t)row_start;
        Words high = LG_AT(columns + LG_ID_HIGH * span + at) + (uint32_t)(row_start >> 32);
        LG_AT(cells + LG_STATE * pitch + at) = LG_ALL(LG_UNKNOWN);
        LG_AT(cells + LG_ID_LOW * pitch + at) = low;
        LG_AT(cells + LG_ID_HIGH * pitch + at) = high - (Words)(low < (uint32_t)row_start);
        LG_AT(cells + LG_FLAGS * pitch + at) = LG_AT(columns + LG_FLAGS * span + at) | flags;
    }
}

/* The counters of one block for two vectors of cells. */
LG_INLINE void LG_NAME(cell_counters)(const lg_sweep *sweep, int at, uint32_t block,
                                      Words counters[2][4]) {
    for (int vector = 0; vector < 2; vector++) {
        const uint32_t *cells = sweep->cells + at + vector * LG_LANES;
        counters[vector][0] = LG_AT(cells + LG_ID_LOW * sweep->pitch);
        counters[vector][1] = LG_AT(cells + LG_ID_HIGH * sweep->pitch);
        counters[vector][2] = LG_ALL(sweep->round);
        counters[vector][3] = LG_ALL(block);
    }
}

LG_INLINE Masks LG_NAME(irregular)(const lg_sweep *sweep, int at) {
    return (Masks)LG_AT(sweep->cells + LG_FLAGS * sweep->pitch + at) >> 31;
}

/* Store a vector of states, and list those that the caller must settle. Returns the new count. */
LG_INLINE int LG_NAME(conclude)(const lg_sweep *sweep, int at, Words states, Masks unknown,
                                int listed) {
    LG_AT(sweep->cells + at) = states | (Words)unknown;
    if (sweep->unknown) {
        Words flags = LG_AT(sweep->cells + LG_FLAGS * sweep->pitch + at);
        uint32_t bits = LG_NAME(lane_bits)((Masks)((Words)unknown & ~(flags << 31)) >> 31);
        for (; bits; bits &= bits - 1) sweep->unknown[listed++] = at + __builtin_ctz(bits);
    }
    return listed;
}
