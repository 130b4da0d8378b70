/* The rule of monotone in single precision, for each_path.h. It answers only where the fraction is
   so far from every running sum that neither rounding nor the slack could change the state. */

#include "bounding/run_lanes.h"
#include "exp_lanes.h"

#ifndef LG_LEVELS
#define LG_LEVELS 1024

typedef struct {
    const float **columns; /* each neighbor's logarithms by own state, none above 0 */
    const float *field;    /* likewise, or NULL for the parabola of the next three */
    float level, rest, pull; /* the target is a level plus a rest, so that no digits cancel */
    float fraction, slack;
    float *scratch;
    int degree, first, last; /* the neighbors allow no state outside these two */
} lg_choice;

typedef struct {
    const float *slopes; /* a link's logarithm at distance 1 is at its tag times `stride` */
    int64_t stride;
    int q, step, power; /* the power is 1 or 2 */
    float slack;
} lg_heights;

/* More than rounding can move a running sum over the total, if the greatest score is `top`. */
#define LG_DOUBT(top, degree, additions, slack) \
    ((8 - (top)) * (((degree) + 8) * 0x1p-23f) + ((additions) * 0x1p-23f + 0x1p-16f + (slack)))
#endif

#define Floats LG_NAME(Floats)
typedef float Floats __attribute__((vector_size(4 * LG_LANES), aligned(4), may_alias));

LG_INLINE Floats LG_NAME(greater)(Floats a, Floats b) {
#if LG_LANES == 16
    return _mm512_max_ps(a, b);
#elif LG_LANES == 8
    return _mm256_max_ps(a, b);
#else
    return (Floats)LG_PICK(a > b, (Words)a, (Words)b);
#endif
}

/* exp(max(x, -40)) for x <= 0, with a relative error below 2^-17. */
LG_INLINE Floats LG_NAME(rough_exp)(Floats x) {
    x = LG_NAME(greater)(x, (Floats){0} - 40) * 1.44269504f;
    const Floats rounded = x + 0x1.8p23f, y = x - (rounded - 0x1.8p23f);
    const Floats power =
        0.99999926f + y * (0.69312181f + y * (0.24024745f + y * (0.05591786f + y * 0.00957010f)));
    return (Floats)((Words)power + ((Words)rounded << 23));
}

LG_INLINE Floats LG_NAME(only)(Masks allowed, Floats scores) {
    return (Floats)LG_PICK(allowed, (Words)scores, (Words)((Floats){0} - __builtin_inff()));
}

LG_INLINE float LG_NAME(total)(Floats terms) {
    typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));
    Four sum = *(Four *)&terms;
    for (int i = 1; i < LG_LANES / 4; i++) sum += ((Four *)&terms)[i];
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

/* One site, with a state in each lane. Returns its state, or -1 if that is in doubt. */
static LG_TARGET int LG_NAME(guess)(const lg_choice *shared) {
    const lg_choice site = *shared;
    const int count = (site.last - site.first) / LG_LANES + 1;
    Floats *weights = (Floats *)site.scratch, *sums = weights + count;
    Floats tops = (Floats){0} - __builtin_inff(), sum = {0};
    for (int v = 0, at = site.first; v < count; v++, at += LG_LANES) {
        const Masks states = (Masks)LG_NAME(lane_numbers)() + at;
        const Floats away = __builtin_convertvector(states, Floats) - site.level - site.rest;
        Floats score = -site.pull * away * away;
        if (site.field) score = *(const Floats *)(site.field + at);
        for (int j = 0; j < site.degree; j++) score += *(const Floats *)(site.columns[j] + at);
        weights[v] = LG_NAME(only)(states <= site.last, score);
        tops = LG_NAME(greater)(weights[v], tops);
    }
    float top = tops[0];
    for (int lane = 1; lane < LG_LANES; lane++) top = tops[lane] > top ? tops[lane] : top;
    for (int v = 0; v < count; v++)
        sums[v] = sum += weights[v] = LG_NAME(rough_exp)(weights[v] - top);
    const float total = LG_NAME(total)(sum);
    const float doubt = LG_DOUBT(top, site.degree, count + 2 * LG_LANES, site.slack);
    const float low = (site.fraction - doubt) * total, high = (site.fraction + doubt) * total;
    int v = 0, below = 0, near = 0;
    for (int left = count; left > 1; left -= left / 2)
        v += left / 2 * (LG_NAME(total)(sums[v + left / 2 - 1]) < low);
    float running = v ? LG_NAME(total)(sums[v - 1]) : 0;
    for (int lane = 0; lane < LG_LANES; lane++) {
        running += weights[v][lane];
        below += running < low, near += running <= high;
    }
    return low > 0 && below == near && below < LG_LANES ? site.first + v * LG_LANES + below : -1;
}

/* The rest is for heights, with a site in each lane. States are floats there. */
#define Sites LG_NAME(Sites)
typedef struct {
    Floats level, rest, pull, around[LG_SWEEP_DEGREE], slopes[LG_SWEEP_DEGREE];
    int degree, power;
} Sites;

LG_INLINE Floats LG_NAME(score)(const Sites *sites, Floats state) {
    const Floats away = state - sites->level - sites->rest;
    Floats score = -sites->pull * away * away;
    for (int j = 0; j < sites->degree; j++) {
        const Floats step = state - sites->around[j];
        Floats cost = (Floats)((Words)step & 0x7FFFFFFF);
        if (sites->power == 2) cost = step * step;
        score += sites->slopes[j] * cost;
    }
    return score;
}

/* Scores are concave, so states that are 13 below a peak have next to no weight, even together.
   It moves `first` and `last` past those, and returns the most states that a lane has left. */
LG_INLINE int LG_NAME(trim)(const Sites *sites, int width, Floats *first, Floats *last) {
    const float longest = 1 << (31 - __builtin_clz(width - 1));
    Floats peak = *first;
    for (float jump = longest; jump >= 1; jump /= 2) {
        const Floats next = peak + jump;
        const Masks rises = LG_NAME(score)(sites, next) > LG_NAME(score)(sites, next - 1);
        peak = (Floats)LG_PICK(rises & (next <= *last), (Words)next, (Words)peak);
    }
    const Floats floor = LG_NAME(score)(sites, peak) - 13;
    for (float jump = longest; jump >= 1; jump /= 2) {
        const Floats up = *first + jump, down = *last - jump;
        const Masks cut_up = (up <= peak) & (LG_NAME(score)(sites, up - 1) < floor);
        const Masks cut_down = (down >= peak) & (LG_NAME(score)(sites, down + 1) < floor);
        *first = (Floats)LG_PICK(cut_up, (Words)up, (Words)*first);
        *last = (Floats)LG_PICK(cut_down, (Words)down, (Words)*last);
    }
    const Masks widths = __builtin_convertvector(*last - *first, Masks) + 1;
    int most = 1;
    for (int lane = 0; lane < LG_LANES; lane++) most = widths[lane] > most ? widths[lane] : most;
    return most;
}

LG_INLINE Words LG_NAME(chain)(const lg_heights *heights, Sites *sites, const Words *cells,
                               int width, Floats fraction, Masks *sure) {
    Floats sums[LG_LEVELS], top = (Floats){0} - __builtin_inff(), total = {0};
    Floats first = (Floats){0} + (float)heights->step, last = first - (heights->q - 1.0f);
    for (int j = 0; j < sites->degree; j++) {
        sites->around[j] = __builtin_convertvector((Masks)(cells[j] & 0xFFFF), Floats);
        first = LG_NAME(greater)(sites->around[j], first);
        last = LG_NAME(greater)(-sites->around[j], last);
    }
    first -= (float)heights->step, last = (float)heights->step - last;
    if (width > 24) width = LG_NAME(trim)(sites, width, &first, &last);
    Floats state = first;
    for (int k = 0; k < width; k++, state += 1) {
        sums[k] = LG_NAME(only)(state <= last, LG_NAME(score)(sites, state));
        top = LG_NAME(greater)(sums[k], top);
    }
    for (int k = 0; k < width; k++) sums[k] = total += LG_NAME(rough_exp)(sums[k] - top);
    const Floats doubt = LG_DOUBT(top, sites->degree, width, heights->slack);
    const Floats low = (fraction - doubt) * total, high = (fraction + doubt) * total;
    Masks below = __builtin_convertvector(first, Masks), near = below;
#pragma GCC unroll 4
    for (int k = 0; k < width; k++) below -= sums[k] < low, near -= sums[k] <= high;
    *sure &= (low > 0) & (below == near);
    return (Words)below;
}

/* A run's notes are the levels of all its sites, then their rests, then their pulls. */
LG_INLINE int LG_NAME(sweep_of_shape)(const lg_run *run, const lg_heights *heights,
                                      Words blocks[][4], int degree, int power, int width) {
    Sites sites = {.degree = degree, .power = power};
    int listed = 0;
    for (int j = 0; j < degree; j++)
        sites.slopes[j] += heights->slopes[run->first.links[j].tag * heights->stride];
    for (int at = 0; at < run->count; at += LG_LANES) {
        const float *notes = (const float *)run->first.notes + at;
        const Words inside = LG_NAME(inside)(run, at), bits = blocks[at / LG_LANES][0];
        const Floats fraction = __builtin_convertvector((Masks)(bits >> 8), Floats) * 0x1p-24f;
        Words lows[LG_SWEEP_DEGREE], highs[LG_SWEEP_DEGREE], open = {0};
        Masks sure = ~(Masks){0};
        sites.level = (Floats)(inside & LG_AT(notes));
        sites.rest = (Floats)(inside & LG_AT(notes + run->count));
        /* Idle lanes get a pull of 2, so that they need few states. */
        sites.pull = (Floats)LG_PICK(inside, LG_AT(notes + 2 * run->count), LG_ALL(1 << 30));
        for (int j = 0; j < degree; j++) {
            lows[j] = inside & LG_NAME(input)(run, at, j), highs[j] = lows[j] >> 16;
            open |= (lows[j] ^ highs[j]) & 0xFFFF;
        }
        Words low = LG_NAME(chain)(heights, &sites, lows, width, fraction, &sure), high = low;
        if (LG_NAME(lane_bits)(open != 0))
            high = LG_NAME(chain)(heights, &sites, highs, width, fraction, &sure);
        listed = LG_NAME(store)(run, at, high << 16 | low, (Words)~sure, listed);
    }
    return listed;
}

static LG_TARGET int LG_NAME(sweep)(const lg_run *shared, const lg_heights *weights) {
    const lg_run run = *shared;
    const lg_heights heights = *weights;
    const int degree = run.first.degree;
    const int width = heights.q <= 2 * heights.step ? heights.q : 2 * heights.step + 1;
    Words blocks[LG_SWEEP_SITES / LG_LANES][4];
    LG_NAME(draw_blocks)(shared, 0, blocks);
    if (degree != 4)
        return LG_NAME(sweep_of_shape)(&run, &heights, blocks, degree, heights.power, width);
    if (heights.power == 2) return LG_NAME(sweep_of_shape)(&run, &heights, blocks, 4, 2, width);
    if (width == 3) return LG_NAME(sweep_of_shape)(&run, &heights, blocks, 4, 1, 3);
    return LG_NAME(sweep_of_shape)(&run, &heights, blocks, 4, 1, width);
}
