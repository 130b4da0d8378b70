/* The bound of race on a run of sites, for each_path.h. A link's tag picks its table of ratios. */

#include "bounding/clock_lanes.h"

#ifndef LG_RACE_STATES
#define LG_RACE_STATES 16

typedef struct {
    int q;
    const float *ratios;   /* as tables.py lays them out */
    const float *slowness; /* of the first site: the reciprocals of its field */
    int64_t step;          /* from one site's reciprocals to the next one's; 0 if they are shared */
} lg_race;
#endif

/* The entry of a table of 16 that the low four bits of each lane name. */
LG_INLINE Reals LG_NAME(look_up)(const float *table, Words index) {
#if LG_LANES == 16
    return (Reals)_mm512_permutexvar_ps((__m512i)index, _mm512_loadu_ps(table));
#elif LG_LANES == 8
    return (Reals)_mm256_blendv_ps(
        _mm256_permutevar8x32_ps(_mm256_loadu_ps(table), (__m256i)index),
        _mm256_permutevar8x32_ps(_mm256_loadu_ps(table + 8), (__m256i)index),
        (__m256)(index << 28));
#else
    index &= 15;
    return (Reals){table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
#endif
}

LG_INLINE Reals LG_NAME(slowness)(const lg_run *run, const lg_race *race, int at, int state) {
    Reals each = (Reals){0} + race->slowness[state];
    for (int lane = 0; race->step && lane < LG_LANES && at + lane < run->count; lane++)
        each[lane] = race->slowness[(at + lane) * race->step + state];
    return each;
}

LG_INLINE int LG_NAME(sweep_of_shape)(const lg_run *run, const lg_race *race,
                                      LG_NAME(Blocks) *blocks, int degree, int nibbles) {
    const int q = race->q, pair = 16 * nibbles;
    const float *tables[LG_SWEEP_DEGREE];
    int listed = 0;
    for (int j = 0; j < degree; j++)
        tables[j] = race->ratios + run->first.links[j].tag * q * q * pair;
    for (int at = 0; at < run->count; at += LG_LANES) {
        Reals early[LG_RACE_STATES], late[LG_RACE_STATES];
        Words around[LG_SWEEP_DEGREE], doubt = {0}, sets = {0};
        LG_NAME(read_clocks)(blocks, at, q, early, late);
        for (int c = 0; c < q; c++) {
            const Reals slowness = LG_NAME(slowness)(run, race, at, c);
            early[c] *= slowness;
            late[c] *= slowness;
        }
        for (int j = 0; j < degree; j++) {
            around[j] = LG_NAME(input)(run, at, j);
            doubt |= LG_NAME(beyond_first)(around[j]);
        }
        for (int c = 0; c < q; c++) {
            Masks may_win = early[c] < __builtin_inff();
            for (int rival = 0; rival < q; rival++) {
                if (rival == c) continue;
                Reals limit = late[rival];
                for (int j = 0; j < degree; j++) {
                    const float *table = tables[j] + (c * q + rival) * pair;
                    Reals ratio = LG_NAME(look_up)(table, around[j]);
                    for (int n = 1; n < nibbles; n++) {
                        const Reals other = LG_NAME(look_up)(table + 16 * n, around[j] >> 4 * n);
                        ratio = (Reals)LG_PICK(other > ratio, (Words)other, (Words)ratio);
                    }
                    limit *= ratio;
                }
                /* A ratio of 0 rules the state out, also where infinity makes the limit NaN. */
                may_win &= early[c] <= limit;
            }
            sets |= (Words)may_win & 1u << c;
        }
        listed = LG_NAME(store_race)(run, at, sets, doubt, listed);
    }
    return listed;
}

static LG_TARGET int LG_NAME(race_sweep)(const lg_run *shared, const lg_race *weights) {
    const lg_run run = *shared;
    const lg_race race = *weights;
    const int nibbles = (race.q + 3) / 4;
    LG_NAME(Blocks) blocks[LG_RACE_STATES / LG_CLOCKS_PER_BLOCK];
    LG_NAME(draw_clocks)(shared, race.q, blocks);
    if (run.first.degree == 4 && nibbles == 1)
        return LG_NAME(sweep_of_shape)(&run, &race, blocks, 4, 1);
    return LG_NAME(sweep_of_shape)(&run, &race, blocks, run.first.degree, nibbles);
}
