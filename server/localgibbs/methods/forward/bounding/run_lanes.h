/* What the sweeps of all rules that take runs share, for each_path.h. */

#include "bounding/site.h"

LG_INLINE Words LG_NAME(lane_numbers)(void) {
    Words numbers;
    for (int lane = 0; lane < LG_LANES; lane++) numbers[lane] = lane;
    return numbers;
}

/* One Philox block for every site of a run. Drawing them all first keeps the multipliers busy. */
static LG_TARGET __attribute__((noinline)) void LG_NAME(draw_blocks)(const lg_run *run,
                                                                     uint32_t block,
                                                                     Words blocks[][4]) {
    const Words first = LG_ALL(run->first.vertex), high = LG_ALL(run->first.vertex >> 32);
    const Words round = LG_ALL(run->first.round), step = LG_ALL(run->period * LG_LANES);
    Words low = first + LG_NAME(lane_numbers)() * run->period;
    StepKeys keys;
    LG_NAME(expand_key)(run->first.key, &keys);
    for (int at = 0, count = run->count; at < count; at += 2 * LG_LANES, blocks += 2) {
        Words pair[2][4];
        for (int v = 0; v < 2; v++, low += step) {
            pair[v][0] = low, pair[v][1] = high - (Words)(low < first);
            pair[v][2] = round, pair[v][3] = LG_ALL(block);
        }
        LG_NAME(philox_blocks)(&keys, 2, pair);
        for (int v = 0; v < 2; v++)
            for (int i = 0; i < 4; i++) blocks[v][i] = pair[v][i];
    }
}

/* The lanes from site `at` on that belong to the run. */
LG_INLINE Words LG_NAME(inside)(const lg_run *run, int at) {
    return (Words)((Masks)LG_NAME(lane_numbers)() < run->count - at);
}

LG_INLINE Words LG_NAME(input)(const lg_run *run, int at, int link) {
    return LG_AT(run->first.cell + at + run->first.links[link].offset);
}

/* Not zero where a set has several states. */
LG_INLINE Words LG_NAME(beyond_first)(Words sets) { return sets & (sets - 1); }

/* Write the sets from site `at` on, and list the lanes of `left`. Returns how many are listed. */
LG_INLINE int LG_NAME(store)(const lg_run *run, int at, Words sets, Words left, int listed) {
    const Words inside = LG_NAME(inside)(run, at);
    LG_AT(run->first.cell + at) = LG_PICK(inside, sets, LG_AT(run->first.cell + at));
    for (uint32_t bits = LG_NAME(lane_bits)((Masks)(left & inside)); bits; bits &= bits - 1)
        run->left[listed++] = at + __builtin_ctz(bits);
    return listed;
}
