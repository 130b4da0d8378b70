/* Intervals that hold the clocks of clocks.pxd, from their leading 16 bits. For each_path.h. */

#include "bounding/run_lanes.h"

#define Reals LG_NAME(Reals)
typedef float Reals __attribute__((vector_size(4 * LG_LANES), aligned(4), may_alias));

#define LG_CLOCKS_PER_BLOCK 8
/* More than the polynomial's error (1.1e-5) plus the rounding of a sweep's dozen products. */
#define LG_CLOCK_SLACK 0x1p-15f

LG_INLINE void LG_NAME(clock_interval)(Words leading, Reals *early, Reals *late) {
    const Reals lower = __builtin_convertvector((Masks)leading, Reals);
    const Words upper = (Words)(lower + 1);
    const Reals halvings = __builtin_convertvector((Masks)(127 + 16 - (upper >> 23)), Reals);
    const Reals x = (Reals)((upper & 0x007FFFFF) | 0x3F800000) - 1;
    const Reals log_mantissa =
        x * (0.99949556f + x * (-0.49190896f + x * (0.28947478f +
                                                    x * (-0.13606275f + x * 0.03215845f))));
    const Reals clock = halvings * 0.69314718f - log_mantissa, floor = (Reals){0} + 0x1p-50f;
    /* Negating the bits of a float gives a chord of 1 / h, which exceeds ln((h + 1) / h). */
    *late = clock + (Reals)(0x7F000000 - (Words)lower) + LG_CLOCK_SLACK;
    *early = clock - LG_CLOCK_SLACK;
    *early = (Reals)LG_PICK(*early > floor, (Words)*early, (Words)floor);
}

typedef Words LG_NAME(Blocks)[LG_SWEEP_SITES / LG_LANES][4];

LG_INLINE void LG_NAME(draw_clocks)(const lg_run *run, int q, LG_NAME(Blocks) *blocks) {
    for (int block = 0; block * LG_CLOCKS_PER_BLOCK < q; block++)
        LG_NAME(draw_blocks)(run, block, blocks[block]);
}

LG_INLINE void LG_NAME(read_clocks)(LG_NAME(Blocks) *blocks, int at, int q, Reals *early,
                                    Reals *late) {
    for (unsigned state = 0; state < (unsigned)q; state++) {
        Words word = blocks[state / LG_CLOCKS_PER_BLOCK][at / LG_LANES][state / 2 % 4];
        LG_NAME(clock_interval)(word >> state % 2 * 16 & 0xFFFF, early + state, late + state);
    }
}

/* A race among known neighbors that stays open was too close for 16 bits. */
LG_INLINE int LG_NAME(store_race)(const lg_run *run, int at, Words sets, Words doubt, int listed) {
    Masks close = (LG_NAME(beyond_first)(sets) != 0) & (doubt == 0);
    return LG_NAME(store)(run, at, sets, (Words)(close | (sets == 0)), listed);
}
