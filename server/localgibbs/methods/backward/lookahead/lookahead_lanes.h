/* The vector steps of lookahead, for vertices with all q colors and no pinned neighbor. */

#include "row_lanes.h"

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

/* Decide the sites of a row from their draws, and leave in planes 1 to 4 those draws that an
   unknown site may still take. The flags are constants, so each case gets a loop of its own. */
LG_INLINE int LG_NAME(decide_row)(const lg_row *row, int some_known, int some_unknown) {
    int listed = 0;
    for (int at = 0; at < row->count; at += LG_LANES) {
        uint32_t *out = row->out + at;
        Words first = LG_AT(out + row->pitch), second = LG_AT(out + 2 * row->pitch);
        Masks first_taken = {0}, second_taken = {0};
        for (int j = 0; some_known && j < 4; j++) {
            first_taken |= LG_AT(row->earlier[j] + at) == first;
            second_taken |= LG_AT(row->earlier[j] + at) == second;
        }
        Masks first_at_risk = first_taken, second_at_risk = second_taken;
        for (int j = 0; some_unknown && j < 4; j++)
            for (int plane = 1; plane <= 4; plane++) {
                Words candidate = LG_AT(row->earlier[j] + plane * row->pitch + at);
                first_at_risk |= candidate == first;
                second_at_risk |= candidate == second;
            }
        Masks may_fall_back = first_at_risk & second_at_risk;
        Masks unknown = may_fall_back | (first_at_risk & ~first_taken);
        /* OR with a mask gives LG_UNKNOWN, which equals no color. */
        LG_AT(out) = LG_PICK(first_taken, second, first) | (Words)unknown;
        if (!row->unknown) {
            LG_AT(out + row->pitch) = first | (Words)(~unknown | first_taken);
            LG_AT(out + 2 * row->pitch) = second | (Words)(~unknown | second_taken);
            LG_AT(out + 3 * row->pitch) |= (Words)~may_fall_back;
            LG_AT(out + 4 * row->pitch) |= (Words)~may_fall_back;
        }
        listed = LG_NAME(list_unknown)(row, at, unknown, listed);
    }
    return listed;
}

/* For two proposals and two spares. */
static LG_TARGET int LG_NAME(lookahead_row)(const lg_row *given, lg_colors palette) {
    const lg_row row = *given;
    StepKeys keys;
    LG_NAME(expand_key)(row.key, &keys);
    for (int at = 0; at < row.count; at += 2 * LG_LANES) {
        Words counters[2][4];
        LG_NAME(row_counters)(&row, at, counters);
        LG_NAME(draw_colors)(&keys, counters, palette, row.out + row.pitch + at, row.pitch);
    }
    if (!row.earlier[0]) return 0;
    if (row.settled) return LG_NAME(decide_row)(&row, 1, 0);
    return row.blind ? LG_NAME(decide_row)(&row, 0, 1) : LG_NAME(decide_row)(&row, 1, 1);
}

/* Scattered vertices of any graph. `updates` has three planes (id low, id high, round) for the
   vertices, then three for each neighbor. A first proposal that no neighbor drew is final. */
static LG_TARGET void LG_NAME(lookahead_screen)(uint64_t key, const uint32_t *updates, int count,
                                                int pitch, int degree, int blocks,
                                                lg_colors palette, uint32_t *out) {
    StepKeys keys;
    LG_NAME(expand_key)(key, &keys);
    for (int at = 0; at < count; at += 2 * LG_LANES) {
        uint32_t draws[4][2 * LG_LANES];
        Words proposals[2], counters[2][4];
        Masks at_risk[2] = {{0}, {0}};
        for (int j = 0; j <= degree; j++)
            for (int block = 0; block < (j ? blocks : 1); block++) {
                for (int vector = 0; vector < 2; vector++) {
                    const uint32_t *update = updates + 3 * j * pitch + at + vector * LG_LANES;
                    for (int i = 0; i < 3; i++) counters[vector][i] = LG_AT(update + i * pitch);
                    counters[vector][3] = LG_ALL(block);
                }
                LG_NAME(draw_colors)(&keys, counters, palette, draws[0], 2 * LG_LANES);
                for (int vector = 0; vector < 2; vector++) {
                    if (j == 0) proposals[vector] = LG_AT(draws[0] + vector * LG_LANES);
                    for (int i = 0; j && i < 4; i++)
                        at_risk[vector] |= LG_AT(draws[i] + vector * LG_LANES) == proposals[vector];
                }
            }
        for (int vector = 0; vector < 2; vector++)
            LG_AT(out + at + vector * LG_LANES) = proposals[vector] | (Words)at_risk[vector];
    }
}
