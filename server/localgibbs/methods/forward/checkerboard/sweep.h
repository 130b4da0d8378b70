/* The bound of checkerboard on a run of even sites with no pin or list near, for each_path.h. */

#include "bounding/clock_lanes.h"

#define LG_BOARD_STATES 32

LG_INLINE Masks LG_NAME(count_bits)(Words x) {
    x -= x >> 1 & 0x55555555;
    x = (x & 0x33333333) + (x >> 2 & 0x33333333);
    x = (x + (x >> 4)) & 0x0F0F0F0F;
    x += x >> 8;
    return (Masks)((x + (x >> 16)) & 63);
}

/* What the other neighbors of one odd site say. */
#define Summed LG_NAME(Summed)
typedef struct {
    Words may, must;
    Reals gain, loss; /* the ratio of two weights if only the first, or only the second, is there */
} Summed;

LG_INLINE Summed LG_NAME(sum_out)(const lg_run *run, int at, int first, int end, int q,
                                  Words *doubt) {
    Summed odd = {{0}};
    Masks known = {0}, further = {0}, certain = {0};
    for (int j = first; j < end; j++) {
        const Words sets = LG_NAME(input)(run, at, j), several = LG_NAME(beyond_first)(sets);
        const Words fresh = sets & ~odd.must & (Words)(several == 0);
        known -= fresh != 0;
        odd.must |= fresh;
        odd.may |= sets;
        *doubt |= several;
    }
    for (int j = first; j < end; j++) {
        const Words sets = LG_NAME(input)(run, at, j);
        further -= (sets & ~odd.must) != 0;
        certain |= (sets & odd.must) == 0;
    }
    const Masks most = (Masks)LG_NAME(least)((Words)(known + further),
                                             (Words)LG_NAME(count_bits)(odd.may));
    const Reals scarce = __builtin_convertvector(q - most, Reals);
    const Reals ample = __builtin_convertvector(q - known + certain, Reals);
    odd.gain = scarce / (scarce - 1);
    odd.loss = (ample - 1) / ample;
    return odd;
}

LG_INLINE int LG_NAME(sweep_of_slots)(const lg_run *run, int q, const int *starts,
                                      LG_NAME(Blocks) *blocks, int slots) {
    const Words one = (Words)((Reals){0} + 1);
    int listed = 0;
    for (int at = 0; at < run->count; at += LG_LANES) {
        Reals early[LG_BOARD_STATES], late[LG_BOARD_STATES];
        Words may[LG_BOARD_STATES][LG_SWEEP_DEGREE], doubt = {0}, sets = {0};
        Summed odd[LG_SWEEP_DEGREE];
        LG_NAME(read_clocks)(blocks, at, q, early, late);
        for (int f = 0; f < slots; f++)
            odd[f] = LG_NAME(sum_out)(run, at, starts[f] + 1, starts[f + 1], q, &doubt);
        Reals allowed[LG_BOARD_STATES];
        for (int c = 0; c < q; c++) {
            for (int f = 0; f < slots; f++) may[c][f] = (Words)((odd[f].may & 1u << c) != 0);
            allowed[c] = late[c];
        }
        for (int rival = 0; rival < q; rival++) {
            Words present[LG_SWEEP_DEGREE], absent[LG_SWEEP_DEGREE];
            for (int f = 0; f < slots; f++) {
                const Masks must = (odd[f].must & 1u << rival) != 0;
                present[f] = LG_PICK(must, one, (Words)odd[f].gain);
                absent[f] = LG_PICK(must, (Words)odd[f].loss, one);
            }
            for (int c = 0; c < q; c++) {
                Reals limit = late[rival];
                for (int f = 0; f < slots; f++)
                    limit *= (Reals)LG_PICK(may[c][f], present[f], absent[f]);
                /* Positive floats order like their bits. */
                allowed[c] = (Reals)LG_NAME(least)((Words)allowed[c], (Words)limit);
            }
        }
        for (int c = 0; c < q; c++) sets |= (Words)(early[c] <= allowed[c]) & 1u << c;
        listed = LG_NAME(store_race)(run, at, sets, doubt, listed);
    }
    return listed;
}

static LG_TARGET int LG_NAME(board_sweep)(const lg_run *shared, int q) {
    const lg_run run = *shared;
    LG_NAME(Blocks) blocks[LG_BOARD_STATES / LG_CLOCKS_PER_BLOCK];
    int starts[LG_SWEEP_DEGREE + 1], odd_sites = 0;
    for (int j = 0; j < run.first.degree; j++)
        if (run.first.links[j].tag) starts[odd_sites++] = j;
    for (int f = odd_sites; f <= LG_SWEEP_DEGREE; f++) starts[f] = run.first.degree;
    LG_NAME(draw_clocks)(shared, q, blocks);
    if (odd_sites <= 4) return LG_NAME(sweep_of_slots)(&run, q, starts, blocks, 4);
    return LG_NAME(sweep_of_slots)(&run, q, starts, blocks, odd_sites);
}
