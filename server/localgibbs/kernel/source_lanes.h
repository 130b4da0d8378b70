/* The draws of sources, and the log of docs/formats/forward.md, for each_path.h. */

#define LG_BATCH 256
#define Reals LG_NAME(Reals)
typedef double Reals __attribute__((vector_size(4 * LG_LANES), aligned(8), may_alias));

/* One Philox block for each of up to LG_BATCH ids. */
static LG_TARGET void LG_NAME(draw_blocks)(uint64_t key, const uint64_t *ids, int count,
                                           uint32_t stream, uint32_t block,
                                           uint32_t words[4][LG_BATCH]) {
    StepKeys keys;
    LG_NAME(expand_key)(key, &keys);
    for (int i = 0; i < count; i++) words[0][i] = ids[i], words[1][i] = ids[i] >> 32;
    for (int at = 0; at < count; at += 2 * LG_LANES) {
        Words pair[2][4];
        for (int v = 0; v < 2; v++) {
            for (int i = 0; i < 2; i++) pair[v][i] = LG_AT(words[i] + at + v * LG_LANES);
            pair[v][2] = LG_ALL(stream), pair[v][3] = LG_ALL(block);
        }
        LG_NAME(philox_blocks)(&keys, 2, pair);
        for (int v = 0; v < 2; v++)
            for (int i = 0; i < 4; i++) LG_AT(words[i] + at + v * LG_LANES) = pair[v][i];
    }
}

/* In place, with the bits of portable_math.log_nonnegative. It rounds `count` up to a multiple of
   2 * LG_LANES. */
static LG_TARGET void LG_NAME(take_logs)(double *values, int count) {
    const double ln2_high = 0x1.62e42feep-1, ln2_low = 0x1.a39ef35793c76p-33;
    const Reals zero = {0};
    for (Reals *x = (Reals *)values; x < (Reals *)(values + count); x += 4) {
        Reals doublings[4], excess[4], ratio[4], square[4], series[4];
        for (int i = 0; i < 4; i++) {
            /* A subnormal number is scaled by 2^64 first. */
            Products lift = (Products)(x[i] < 0x1p-1022) & 64;
            Products bits = (Products)(x[i] * (Reals)((1023 + lift) << 52));
            /* Adding half a unit carries into the exponent if the mantissa is 1.5 or more. */
            Products exponent = (bits + (1ull << 51)) >> 52;
            doublings[i] = (Reals)((exponent + 64 - lift) | 0x4330000000000000) - (0x1p52 + 1087);
            excess[i] = (Reals)(bits - ((exponent - 1023) << 52)) - 1;
            ratio[i] = excess[i] / (2 + excess[i]);
            square[i] = ratio[i] * ratio[i], series[i] = zero;
        }
#pragma GCC unroll 14
        for (int term = 14; term > 0; term--)
            for (int i = 0; i < 4; i++) series[i] = (series[i] + 2.0 / (2 * term + 1)) * square[i];
        for (int i = 0; i < 4; i++) {
            Reals rest = excess[i] - (ratio[i] * (excess[i] - series[i]) - doublings[i] * ln2_low);
            Products positive = (Products)(x[i] > 0), log = (Products)(doublings[i] * ln2_high + rest);
            x[i] = (Reals)((log & positive) | ((Products)(zero - __builtin_inf()) & ~positive));
        }
    }
}
