/* The vector step of rejection. It reads the first digit of each fraction, and leaves ties open. */

#include "tile_lanes.h"

#ifndef LG_REJECTION_LANES_H
#define LG_REJECTION_LANES_H
#define LG_MOST_BLOCKS 4

/* What the cells of one parity test their fractions against.

   A cut is floor(x) + ceil(x), where x is 2^16 times a value of the proposal's distribution.
   A veto is a word whose sum with digit * 0x10001 has bit 15 set if the edge may veto, and bit 31
   if it must. An edge's vetoes are indexed own * (q + 1) + theirs, with q for an unknown neighbor.
   With `two_levels` there are three: for equal states, unequal ones, and an unknown neighbor. */
typedef struct {
    int q, two_levels;
    int own_cuts; /* each cell has its q - 1 cuts in its planes */
    const uint32_t *cuts;
    const uint32_t *vetoes[LG_STENCIL_DEGREE];
} lg_thresholds;
#endif

/* table[index] in each lane. At least 32 words of the table are readable. */
LG_INLINE Words LG_NAME(look_up)(const uint32_t *table, int size, Words index) {
#if LG_LANES == 16
    if (size <= 32)
        return (Words)_mm512_permutex2var_epi32((__m512i)LG_AT(table), (__m512i)index,
                                                (__m512i)LG_AT(table + 16));
    return (Words)_mm512_i32gather_epi32((__m512i)index, table, 4);
#elif LG_LANES == 8
    if (size > 32) return (Words)_mm256_i32gather_epi32((const int *)table, (__m256i)index, 4);
    Words found = (Words)_mm256_permutevar8x32_epi32((__m256i)LG_AT(table), (__m256i)index);
    for (int start = 8; start < size; start += 8) {
        __m256i more = _mm256_permutevar8x32_epi32((__m256i)LG_AT(table + start), (__m256i)index);
        found = LG_PICK((Masks)index >= start, (Words)more, found);
    }
    return found;
#else
    return (Words){table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
#endif
}

/* Words 4 * block to 4 * block + 3 of a retry, for two vectors of cells. */
LG_INLINE void LG_NAME(draw_block)(const lg_sweep *sweep, const StepKeys *keys, int at, int block,
                                   uint32_t retry, Words words[][2]) {
    Words counters[2][4];
    LG_NAME(cell_counters)(sweep, at, block | retry << LG_BLOCK_BITS, counters);
    LG_NAME(philox_blocks)(keys, 2, counters);
    for (int i = 0; i < 4; i++)
        for (int v = 0; v < 2; v++) words[4 * block + i][v] = counters[v][i];
}

/* The state proposed by a fraction from `low` to `high`, in the units of a cut. */
LG_INLINE Words LG_NAME(propose)(const lg_thresholds *rule, const uint32_t *own_cuts, int pitch,
                                 Masks low, Masks high, Masks *tie) {
    Words state = {0};
    if (rule->own_cuts || rule->q <= 16) {
        Words highest = {0};
        for (int c = 0; c < rule->q - 1; c++) {
            Masks cut = (Masks)LG_ALL(rule->cuts[c]);
            if (rule->own_cuts) cut = (Masks)LG_AT(own_cuts + c * pitch);
            state -= (Words)(cut < low);
            highest -= (Words)(cut <= high);
        }
        *tie = state != highest;
        return state;
    }
    int size = 1 << (32 - __builtin_clz(rule->q - 1));
    for (int step = size / 2; step; step /= 2)
        state +=
            (Words)((Masks)LG_NAME(look_up)(rule->cuts, size, state + (step - 1)) < low) & step;
    *tie = (Masks)LG_NAME(look_up)(rule->cuts, size, state) <= high;
    return state;
}

#define LG_DIGIT(words, index, v) (words[(index) / 4][v] >> (index) % 4 * 8 & 255)

/* Two vectors of cells, try after try. A block that few cells wait for is not worth drawing. */
LG_INLINE int LG_NAME(try_pair)(const lg_sweep *sweep, const lg_thresholds *rule,
                                const StepKeys *keys, int at, int degree, int two_levels,
                                int listed) {
    const int q = rule->q, fine = q > 6; /* proposals read two digits */
    Words words[4 * LG_MOST_BLOCKS][2], seconds[4 * LG_MOST_BLOCKS][2];
    Words result[2], unequal[LG_STENCIL_DEGREE][2];
    Masks unknown[2], open[2];
    for (int v = 0; v < 2; v++) {
        unknown[v] = LG_NAME(irregular)(sweep, at + v * LG_LANES);
        open[v] = ~unknown[v];
        result[v] = LG_ALL(LG_UNKNOWN);
        for (int j = 0; two_levels && j < degree; j++) {
            Masks theirs = (Masks)LG_AT(sweep->cells + at + v * LG_LANES + sweep->offsets[j]);
            unequal[j][v] =
                LG_PICK(theirs < 0, LG_ALL(rule->vetoes[j][2]), LG_ALL(rule->vetoes[j][1]));
        }
    }
    for (unsigned first = 0, blocks = 0;; first += 1 + degree) {
        if (first + degree >= 16 * blocks) {
            uint32_t waiting = LG_NAME(lane_bits)(open[0]) | LG_NAME(lane_bits)(open[1]) << 16;
            if (blocks && (blocks == LG_MOST_BLOCKS || !(waiting & (waiting - 1)))) break;
            for (int retry = 0; retry <= fine; retry++)
                LG_NAME(draw_block)(sweep, keys, at, blocks, retry, retry ? seconds : words);
            blocks++;
        }
        Words own[2], vetoed[2] = {{0}, {0}};
        Masks tie[2];
        for (int v = 0; v < 2; v++) {
            Masks low = (Masks)(LG_DIGIT(words, first, v) << 9) + 1;
            if (fine) low += (Masks)(LG_DIGIT(seconds, first, v) << 1);
            const uint32_t *cuts =
                sweep->cells + LG_SHARED_PLANES * sweep->pitch + at + v * LG_LANES;
            own[v] =
                LG_NAME(propose)(rule, cuts, sweep->pitch, low, low + (fine ? 0 : 510), tie + v);
        }
        for (int j = 0; j < degree; j++)
            for (int v = 0; v < 2; v++) {
                Words theirs = LG_AT(sweep->cells + at + v * LG_LANES + sweep->offsets[j]);
                Words veto, digit = LG_DIGIT(words, first + 1 + j, v);
                if (two_levels) {
                    veto = LG_PICK(own[v] == theirs, LG_ALL(rule->vetoes[j][0]), unequal[j][v]);
                } else {
                    Words index = own[v] * (q + 1) + LG_NAME(least)(theirs, LG_ALL(q));
                    veto = LG_NAME(look_up)(rule->vetoes[j], q * (q + 1), index);
                }
                vetoed[v] |= veto + (digit | digit << 16);
            }
        for (int v = 0; v < 2; v++) {
            Masks alive = open[v] & ~((Masks)vetoed[v] >> 31);
            Masks rival = (result[v] != own[v]) & ~((Masks)result[v] >> 31);
            unknown[v] |= (open[v] & tie[v]) | (alive & rival);
            result[v] = LG_PICK(alive, own[v], result[v]);
            open[v] &= (Masks)(vetoed[v] << 16) >> 31 & ~unknown[v];
        }
    }
    for (int v = 0; v < 2; v++)
        listed =
            LG_NAME(conclude)(sweep, at + v * LG_LANES, result[v], unknown[v] | open[v], listed);
    return listed;
}

static LG_TARGET int LG_NAME(rejection_sweep)(const lg_sweep *given, const lg_thresholds *chosen) {
    const lg_sweep sweep = *given;
    const lg_thresholds rule = *chosen;
    StepKeys keys;
    int listed = 0;
    LG_NAME(expand_key)(sweep.key, &keys);
    /* Constants give the usual cases loops of their own. */
    for (int at = 0; at < sweep.count; at += 2 * LG_LANES)
        if (!rule.two_levels)
            listed = LG_NAME(try_pair)(&sweep, &rule, &keys, at, sweep.degree, 0, listed);
        else if (sweep.degree == 4 && rule.q == 2 && !rule.own_cuts)
            listed = LG_NAME(try_pair)(&sweep, &rule, &keys, at, 4, 1, listed);
        else
            listed = LG_NAME(try_pair)(&sweep, &rule, &keys, at, sweep.degree, 1, listed);
    return listed;
}
