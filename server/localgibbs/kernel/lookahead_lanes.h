/* The vector steps of lookahead, for vertices with all q colors and no pinned neighbor. */

#include "row_lanes.h"

/* One retry of the four draws of a block. `rejected` receives the draws that need another. */
LG_INLINE void LG_NAME(try_colors)(uint64_t key, const Words *counters, uint32_t retry,
                                   lg_colors palette, Words *colors, Masks *rejected) {
    Words words[4] = {counters[0], counters[1], counters[2], counters[3] | retry << LG_BLOCK_BITS};
    Products chains[2][4];
    LG_NAME(philox_chains)(key, words, chains);
    for (int i = 0; i < 4; i++) {
        Products even = LG_NAME(widen)(chains[0][i], (Products)LG_ALL(palette.q));
        Products odd = LG_NAME(widen)(chains[1][i], (Products)LG_ALL(palette.q));
        colors[i] = LG_NAME(high_halves)(even, odd);
        rejected[i] = LG_NAME(low_halves)(even, odd) < palette.cutoff;
    }
}

static LG_TARGET __attribute__((noinline)) void LG_NAME(draw_colors_with_retries)(
    uint64_t key, const Words *counters, lg_colors palette, Words *colors) {
    Masks open[4], rejected[4];
    Words again[4];
    LG_NAME(try_colors)(key, counters, 0, palette, colors, open);
    for (uint32_t retry = 1; LG_NAME(lane_bits)(open[0] | open[1] | open[2] | open[3]); retry++) {
        LG_NAME(try_colors)(key, counters, retry, palette, again, rejected);
        for (int i = 0; i < 4; i++) {
            colors[i] = LG_PICK(open[i], again[i], colors[i]);
            open[i] &= rejected[i];
        }
    }
}

LG_INLINE void LG_NAME(draw_colors)(uint64_t key, const Words *counters, lg_colors palette,
                                    Words *colors) {
    Masks rejected[4];
    LG_NAME(try_colors)(key, counters, 0, palette, colors, rejected);
    if (__builtin_expect(LG_NAME(lane_bits)(rejected[0] | rejected[1] | rejected[2] | rejected[3]), 0)) {
        /* Copies, so that the common path can keep its vectors in registers. */
        Words in[4] = {counters[0], counters[1], counters[2], counters[3]}, out[4];
        LG_NAME(draw_colors_with_retries)(key, in, palette, out);
        for (int i = 0; i < 4; i++) colors[i] = out[i];
    }
}

/* Two proposals and two spares. Planes 1 to 4 keep those that an unknown site may still take. */
static LG_TARGET int LG_NAME(lookahead_row)(const lg_row *given, lg_colors palette) {
    const lg_row row = *given;
    int listed = 0;
    for (int at = 0; at < row.count; at += LG_LANES) {
        Words counters[4], draws[4];
        LG_NAME(row_counters)(&row, at, counters);
        LG_NAME(draw_colors)(row.key, counters, palette, draws);
        LG_AT(row.out + at) = LG_ALL(LG_UNKNOWN);
        for (int i = 0; i < 4; i++) LG_AT(row.out + (1 + i) * row.pitch + at) = draws[i];
    }
    if (!row.earlier[0]) return 0;
    for (int at = 0; at < row.count; at += LG_LANES) {
        uint32_t *out = row.out + at;
        Words first = LG_AT(out + row.pitch), second = LG_AT(out + 2 * row.pitch);
        Masks first_taken = {0}, second_taken = {0};
        for (int j = 0; j < 4; j++) {
            first_taken |= LG_AT(row.earlier[j] + at) == first;
            second_taken |= LG_AT(row.earlier[j] + at) == second;
        }
        Masks first_at_risk = first_taken, second_at_risk = second_taken;
        if (!row.settled)
            for (int j = 0; j < 4; j++)
                for (int plane = 1; plane <= 4; plane++) {
                    Words candidate = LG_AT(row.earlier[j] + plane * row.pitch + at);
                    first_at_risk |= candidate == first;
                    second_at_risk |= candidate == second;
                }
        Masks may_fall_back = first_at_risk & second_at_risk;
        Masks unknown = may_fall_back | (first_at_risk & ~first_taken);
        /* OR with a mask gives LG_UNKNOWN, which equals no color. */
        LG_AT(out) = LG_PICK(first_taken, second, first) | (Words)unknown;
        LG_AT(out + row.pitch) |= (Words)(~unknown | first_taken);
        LG_AT(out + 2 * row.pitch) |= (Words)(~unknown | second_taken);
        LG_AT(out + 3 * row.pitch) |= (Words)~may_fall_back;
        LG_AT(out + 4 * row.pitch) |= (Words)~may_fall_back;
        listed = LG_NAME(list_unknown)(&row, at, unknown, listed);
    }
    return listed;
}

/* Scattered vertices of any graph. `updates` has three planes (id low, id high, round) for the
   vertices, then three for each neighbor. A first proposal that no neighbor drew is final. */
static LG_TARGET void LG_NAME(lookahead_screen)(uint64_t key, const uint32_t *updates, int count,
                                                int pitch, int degree, int blocks,
                                                lg_colors palette, uint32_t *out) {
    for (int at = 0; at < count; at += LG_LANES) {
        const uint32_t *update = updates + at;
        Words counters[4] = {LG_AT(update), LG_AT(update + pitch), LG_AT(update + 2 * pitch), {0}};
        Words draws[4];
        LG_NAME(draw_colors)(key, counters, palette, draws);
        Words proposal = draws[0];
        Masks at_risk = {0};
        for (int j = 0; j < degree; j++) {
            update += 3 * pitch;
            for (int i = 0; i < 3; i++) counters[i] = LG_AT(update + i * pitch);
            for (int block = 0; block < blocks; block++) {
                counters[3] = LG_ALL(block);
                LG_NAME(draw_colors)(key, counters, palette, draws);
                for (int i = 0; i < 4; i++) at_risk |= draws[i] == proposal;
            }
        }
        LG_AT(out + at) = proposal | (Words)at_risk;
    }
}
