/* The vector steps of lookahead, for vertices with all q colors and no pinned neighbor. */

#include <string.h>
#include "tile_lanes.h"

#ifndef LG_LOOKAHEAD_LANES_H
#define LG_LOOKAHEAD_LANES_H
#define LG_TILE_DRAWS 8
#define LG_RUN 256

/* A draw is rejected if the low half of word * q is below the cutoff, 2^32 mod q. An update draws
   its proposals and then two spares. */
typedef struct {
    uint32_t q, cutoff;
    int draws;
} lg_colors;

/* A lattice's stencil, within the limits of a tile. */
typedef struct {
    int ndim, binary;
    uint64_t lasts[6], strides[6];
    uint32_t steps[2][12][3]; /* what to add to a batch's three words, by parity and neighbor */
} lg_spread;
#endif

/* The four draws of each block, into four planes. Nonzero if some draw needs a retry. */
LG_INLINE uint32_t LG_NAME(first_colors)(const StepKeys *keys, Words counters[2][4],
                                         lg_colors palette, uint32_t *out, int pitch) {
    Products chains[4][4];
    Words least = LG_ALL(UINT32_MAX); /* its even lanes hold low halves */
    LG_NAME(philox_chains)(keys, 2, counters, chains);
    for (int vector = 0; vector < 2; vector++)
        for (int i = 0; i < 4; i++) {
            Products even = LG_NAME(widen)(chains[2 * vector][i], (Products)LG_ALL(palette.q));
            Products odd = LG_NAME(widen)(chains[2 * vector + 1][i], (Products)LG_ALL(palette.q));
            LG_AT(out + i * pitch + vector * LG_LANES) = LG_NAME(high_halves)(even, odd);
            least = LG_NAME(least)(least, LG_NAME(least)((Words)even, (Words)odd));
        }
    return LG_NAME(lane_bits)(least < palette.cutoff) & 0x5555;
}

static LG_TARGET __attribute__((noinline)) void LG_NAME(colors_with_retries)(
    const StepKeys *keys, const Words *start, lg_colors palette, uint32_t *out, int pitch) {
    Masks open[4] = {~(Masks){0}, ~(Masks){0}, ~(Masks){0}, ~(Masks){0}};
    Words counters[1][4];
    for (int i = 0; i < 4; i++) counters[0][i] = start[i];
    while (LG_NAME(lane_bits)(open[0] | open[1] | open[2] | open[3])) {
        Products chains[2][4];
        LG_NAME(philox_chains)(keys, 1, counters, chains);
        for (int i = 0; i < 4; i++) {
            Products even = LG_NAME(widen)(chains[0][i], (Products)LG_ALL(palette.q));
            Products odd = LG_NAME(widen)(chains[1][i], (Products)LG_ALL(palette.q));
            Words *color = &LG_AT(out + i * pitch);
            *color = LG_PICK(open[i], LG_NAME(high_halves)(even, odd), *color);
            open[i] &= LG_NAME(low_halves)(even, odd) < palette.cutoff;
        }
        counters[0][3] += 1u << LG_BLOCK_BITS;
    }
}

/* The four draws of two vectors of blocks, into four planes. */
LG_INLINE void LG_NAME(draw_colors)(const StepKeys *keys, Words counters[2][4], lg_colors palette,
                                    uint32_t *out, int pitch) {
    if (__builtin_expect(LG_NAME(first_colors)(keys, counters, palette, out, pitch), 0))
        for (int vector = 0; vector < 2; vector++) {
            /* A copy, so that the common path can keep its counters in registers. */
            Words *own = counters[vector], copy[4] = {own[0], own[1], own[2], own[3]};
            LG_NAME(colors_with_retries)(keys, copy, palette, out + vector * LG_LANES, pitch);
        }
}

/* Decide a vector of cells by their first two proposals. A cell's own planes keep the draws that it
   may still take, since the next round can only ask about those. */
LG_INLINE int LG_NAME(decide)(const lg_sweep *sweep, int at, const uint32_t *drawn, int degree,
                              int draws, int listed) {
    uint32_t *cells = sweep->cells + at, *candidates = cells + LG_SHARED_PLANES * sweep->pitch;
    Words first = LG_AT(drawn), second = LG_AT(drawn + LG_RUN);
    Masks irregular = LG_NAME(irregular)(sweep, at);
    Masks first_taken = {0}, second_taken = {0}, doubt = {0};
    Masks first_at_risk = irregular, second_at_risk = irregular;
    for (int j = 0; j < degree; j++) {
        Words theirs = LG_AT(cells + sweep->offsets[j]);
        first_taken |= theirs == first;
        second_taken |= theirs == second;
        doubt |= theirs == LG_UNKNOWN;
    }
    /* In the last sweep nearly all neighbors are known. Before it, a branch would not pay. */
    if (!(sweep->unknown && sweep->parity) || LG_NAME(lane_bits)(doubt))
        for (int j = 0; j < degree; j++)
            for (int i = 0; i < draws; i++) {
                Words candidate = LG_AT(candidates + sweep->offsets[j] + i * sweep->pitch);
                first_at_risk |= candidate == first;
                second_at_risk |= candidate == second;
            }
    first_taken &= ~irregular;
    second_taken &= ~irregular;
    Masks may_go_on = (first_at_risk | first_taken) & (second_at_risk | second_taken);
    if (draws == 3) may_go_on = first_at_risk | first_taken; /* `second` is a spare then */
    Masks unknown = may_go_on | (first_at_risk & ~first_taken);
    /* OR with a mask gives LG_UNKNOWN, which equals no color. */
    LG_AT(candidates) = first | (Words)(~unknown | first_taken);
    LG_AT(candidates + sweep->pitch) = second | (Words)(~unknown | second_taken);
    for (int i = 2; i < draws; i++)
        LG_AT(candidates + i * sweep->pitch) = LG_AT(drawn + i * LG_RUN) | (Words)~may_go_on;
    return LG_NAME(conclude)(sweep, at, LG_PICK(first_taken, second, first), unknown, listed);
}

/* Draws and decisions take turns by runs, so that each loop has the registers to itself. */
LG_INLINE int LG_NAME(sweep_of)(const lg_sweep *sweep, lg_colors palette, int draws, int degree) {
    uint32_t drawn[LG_TILE_DRAWS][LG_RUN] __attribute__((aligned(64)));
    StepKeys keys;
    int listed = 0;
    LG_NAME(expand_key)(sweep->key, &keys);
    for (int start = 0; start < sweep->count; start += LG_RUN) {
        const int count = sweep->count - start < LG_RUN ? sweep->count - start : LG_RUN;
        /* A blind cell may take any of its draws. */
        uint32_t *own = sweep->cells + LG_SHARED_PLANES * sweep->pitch + start;
        uint32_t *out = sweep->blind ? own : drawn[0];
        const int pitch = sweep->blind ? sweep->pitch : LG_RUN;
        for (int block = 0; 4 * block < draws; block++)
            for (int at = 0; at < count; at += 2 * LG_LANES) {
                Words counters[2][4];
                LG_NAME(cell_counters)(sweep, start + at, block, counters);
                LG_NAME(draw_colors)(&keys, counters, palette, out + 4 * block * pitch + at, pitch);
            }
        for (int at = 0; at < count && !sweep->blind; at += LG_LANES)
            listed = LG_NAME(decide)(sweep, start + at, drawn[0] + at, degree, draws, listed);
    }
    return listed;
}

static LG_TARGET int LG_NAME(lookahead_sweep)(const lg_sweep *given, lg_colors palette) {
    const lg_sweep sweep = *given;
    if (palette.draws != 4) return LG_NAME(sweep_of)(&sweep, palette, palette.draws, sweep.degree);
    if (sweep.degree != 4) return LG_NAME(sweep_of)(&sweep, palette, 4, sweep.degree);
    return LG_NAME(sweep_of)(&sweep, palette, 4, 4);
}

/* A batch holds updates of any graph. Its planes are the id's low and high word and the round, for
   the updates and then for each of their neighbors' updates. Round 0 stands for no neighbor. */

/* Fill in the neighbors by a stencil. `parities` gets each site's, plus 2 if it lies at an end of
   an axis, where the stencil fails. Zero only if no site does. */
static LG_TARGET int LG_NAME(lookahead_spread)(uint32_t *batch, size_t count, size_t pitch,
                                               int degree, const lg_spread *lattice,
                                               uint32_t *parities) {
    Words joined = {0};
    memset(parities, 0, (count + LG_LANES) * sizeof(uint32_t));
    for (int axis = 0; axis < lattice->ndim; axis++) {
        const uint64_t last = lattice->lasts[axis], stride = lattice->strides[axis];
        const int binary = lattice->binary, shift = __builtin_ctzll(stride);
        for (size_t at = 0; at < count; at += LG_LANES) {
            const Products lows = (Products)LG_AT(batch + at);
            const Products highs = (Products)LG_AT(batch + pitch + at);
            Products x[2] = {(Products)LG_NAME(low_halves)(lows, highs),
                             (Products)LG_NAME(high_halves)(lows, highs)};
            for (int odd = 0; odd < 2; odd++) {
                if (binary) {
                    x[odd] = x[odd] >> shift & last;
                    continue;
                }
                if (stride > 1) x[odd] /= stride;
                if (axis) x[odd] %= last + 1;
            }
            const Words low = LG_NAME(low_halves)(x[0], x[1]);
            const Words high = LG_NAME(high_halves)(x[0], x[1]);
            const Masks at_end = ((low | high) == 0) |
                                 ((low == (uint32_t)last) & (high == (uint32_t)(last >> 32)));
            LG_AT(parities + at) = (LG_AT(parities + at) ^ (low & 1)) | ((Words)at_end & 2);
            joined |= (Words)at_end;
        }
    }
    for (int j = 0; j < degree; j++) {
        uint32_t *theirs = batch + 3 * (1 + j) * pitch;
        Words even[3], change[3];
        for (int i = 0; i < 3; i++) {
            even[i] = LG_ALL(lattice->steps[0][j][i]);
            change[i] = even[i] ^ lattice->steps[1][j][i];
        }
        for (size_t at = 0; at < count; at += LG_LANES) {
            Words odd = -(LG_AT(parities + at) & 1), sums[3];
            for (int i = 0; i < 3; i++)
                sums[i] = LG_AT(batch + i * pitch + at) + (even[i] ^ (change[i] & odd));
            sums[1] -= (Words)(sums[0] < LG_AT(batch + at));
            for (int i = 0; i < 3; i++) LG_AT(theirs + i * pitch + at) = sums[i];
        }
    }
    return LG_NAME(lane_bits)((Masks)joined) != 0;
}

/* Give each update's first two draws as two planes, and a set of bits for each neighbor and each of
   the two: the updates for which that neighbor drew the same color. `hits` starts at zero. */
static LG_TARGET void LG_NAME(lookahead_screen)(uint64_t key, const uint32_t *batch, int count,
                                                int pitch, int degree, lg_colors palette,
                                                uint32_t *proposals, uint64_t *hits) {
    StepKeys keys;
    LG_NAME(expand_key)(key, &keys);
    for (int j = 0; j <= degree; j++)
        for (int block = 0; 4 * block < (j ? palette.draws : 1); block++)
            for (int at = 0; at < count; at += 2 * LG_LANES) {
                const uint32_t *update = batch + 3 * j * pitch + at;
                uint32_t drawn[4][2 * LG_LANES] __attribute__((aligned(64)));
                Words counters[2][4];
                for (int v = 0; v < 2; v++) {
                    for (int i = 0; i < 3; i++)
                        counters[v][i] = LG_AT(update + i * pitch + v * LG_LANES);
                    counters[v][3] = LG_ALL(block);
                }
                LG_NAME(draw_colors)(&keys, counters, palette, drawn[0], 2 * LG_LANES);
                if (j == 0) {
                    for (int k = 0; k < 2; k++)
                        memcpy(proposals + k * pitch + at, drawn[k], sizeof drawn[k]);
                    continue;
                }
                /* Past the last draw, repeat the block's first. */
                for (int i = palette.draws - 4 * block; i < 4; i++)
                    memcpy(drawn[i], drawn[0], sizeof drawn[0]);
                for (int k = 0; k < 2; k++) {
                    uint64_t bits = 0;
                    for (int lane = 0; lane < 2 * LG_LANES; lane += LG_LANES) {
                        Words proposal = LG_AT(proposals + k * pitch + at + lane);
                        Masks same = {0};
                        for (int i = 0; i < 4; i++) same |= LG_AT(drawn[i] + lane) == proposal;
                        bits |= (uint64_t)LG_NAME(lane_bits)(same) << lane;
                    }
                    const size_t place = (size_t)(2 * (j - 1) + k) * pitch + at;
                    hits[place / 64] |= bits << place % 64;
                }
            }
}
