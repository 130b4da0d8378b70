/* The exp of docs/formats/values.md, in place. It has the bits of portable_math.exp_nonpositive. */

#define Reals LG_NAME(Reals)
typedef double Reals __attribute__((vector_size(4 * LG_LANES), aligned(8), may_alias));

/* `count` is a multiple of 2 * LG_LANES, and every value lies in [-700, 0]. */
static LG_TARGET void LG_NAME(exponentiate)(double *values, int count) {
    const double ln2_high = 0x1.62e42feep-1, ln2_low = 0x1.a39ef35793c76p-33;
    const double rounder = 0x1.8p52; /* adding it leaves the nearest integer in the low bits */
    for (Reals *x = (Reals *)values; x < (Reals *)(values + count); x += 4) {
        Reals rounded[4], rest[4], series[4];
        for (int i = 0; i < 4; i++) {
            rounded[i] = x[i] / ln2_high + rounder;
            Reals halvings = rounded[i] - rounder;
            rest[i] = (x[i] - halvings * ln2_high) - halvings * ln2_low;
            series[i] = (Reals){0} + 1;
        }
#pragma GCC unroll 14
        for (int term = 14; term > 0; term--)
            for (int i = 0; i < 4; i++) series[i] = 1 + series[i] * rest[i] / (double)term;
        for (int i = 0; i < 4; i++)
            x[i] = (Reals)((Products)series[i] + ((Products)rounded[i] << 52));
    }
}
