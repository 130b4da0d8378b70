/* Philox on LG_LANES blocks at once. each_path.h includes this before every vector body. */

#define Words LG_NAME(Words)
#define Masks LG_NAME(Masks)
#define Products LG_NAME(Products)

/* Unaligned and aliasing, so any array of words can be read as vectors. */
typedef uint32_t Words __attribute__((vector_size(4 * LG_LANES), aligned(4), may_alias));
typedef int32_t Masks __attribute__((vector_size(4 * LG_LANES), aligned(4), may_alias));
typedef uint64_t Products __attribute__((vector_size(4 * LG_LANES)));

#define LG_AT(address) (*(Words *)(address))
#define LG_ALL(word) ((Words){0} + (uint32_t)(word))
#define LG_PICK(mask, yes, no) (((Words)(mask) & (yes)) | (~(Words)(mask) & (no)))
#define LG_INLINE static inline __attribute__((always_inline)) LG_TARGET

/* Bit i is set if lane i of the mask is. */
LG_INLINE uint32_t LG_NAME(lane_bits)(Masks mask) {
#ifdef LG_LANE_BITS
    return LG_LANE_BITS(mask);
#else
    uint32_t bits = 0;
    for (int lane = 0; lane < LG_LANES; lane++) bits |= (uint32_t)(mask[lane] & 1) << lane;
    return bits;
#endif
}

/* The full products of the even lanes. */
LG_INLINE Products LG_NAME(widen)(Products a, Products b) {
#ifdef LG_WIDEN
    return (Products)LG_WIDEN(a, b);
#else
    return (a & UINT32_MAX) * (b & UINT32_MAX);
#endif
}

LG_INLINE Words LG_NAME(least)(Words a, Words b) {
#ifdef LG_LEAST
    return (Words)LG_LEAST(a, b);
#else
    return LG_PICK(a < b, a, b);
#endif
}

/* The even lanes of one vector and the odd lanes of another. */
LG_INLINE Words LG_NAME(interleave)(Products even, Products odd) {
#ifdef LG_INTERLEAVE
    return (Words)LG_INTERLEAVE(even, odd);
#else
    return (Words)((even & UINT32_MAX) | (odd & ~(uint64_t)UINT32_MAX));
#endif
}

LG_INLINE Words LG_NAME(low_halves)(Products even, Products odd) {
    return LG_NAME(interleave)(even, odd << 32);
}

LG_INLINE Words LG_NAME(high_halves)(Products even, Products odd) {
    return LG_NAME(interleave)(even >> 32, odd);
}

/* The two key words of each step, in every lane. A loop computes them once. */
#define StepKeys LG_NAME(StepKeys)
typedef struct {
    Products words[LG_PHILOX_ROUNDS][2];
} StepKeys;

LG_INLINE void LG_NAME(expand_key)(uint64_t key, StepKeys *keys) {
    for (uint32_t step = 0; step < LG_PHILOX_ROUNDS; step++) {
        keys->words[step][0] = (Products)LG_ALL(key + step * LG_KEY_STEP_0);
        keys->words[step][1] = (Products)LG_ALL((key >> 32) + step * LG_KEY_STEP_1);
    }
}

/* Two ways to the blocks of `vectors` sets of four counter words. Two vectors at once hide the
   latency of the multiplier. `philox_blocks` works in place. `philox_chains` gives the even and the
   odd lanes of each vector apart, in 64-bit elements whose upper halves hold junk. */
#if LG_LANES == 8

/* The middle two of every four lanes change places, which saves a shuffle. */
LG_INLINE Words LG_NAME(crossed_high_products)(Words words, uint32_t multiplier) {
    Products even = LG_NAME(widen)((Products)words, (Products)LG_ALL(multiplier));
    Products odd = LG_NAME(widen)((Products)words >> 32, (Products)LG_ALL(multiplier));
    return (Words)_mm256_shuffle_ps((__m256)even, (__m256)odd, 0xDD);
}

LG_INLINE void LG_NAME(cross_odd_words)(int vectors, Words words[][4]) {
    for (int v = 0; v < vectors; v++)
        for (int i = 1; i < 4; i += 2)
            words[v][i] = (Words)_mm256_shuffle_epi32((__m256i)words[v][i], 0xD8);
}

/* Chains would not fit AVX2's 16 registers. Here words 1 and 3 stay crossed against 0 and 2. */
LG_INLINE void LG_NAME(philox_blocks)(const StepKeys *keys, int vectors, Words words[][4]) {
    LG_NAME(cross_odd_words)(vectors, words);
#pragma GCC unroll 10
    for (int step = 0; step < LG_PHILOX_ROUNDS; step++)
        for (int v = 0; v < vectors; v++) {
            Words *x = words[v], first = x[0], second = x[2];
            const Words *key = (const Words *)keys->words[step];
            Words keyed[2] = {x[1] ^ key[0], x[3] ^ key[1]};
            __asm__("" : "+x"(keyed[0]), "+x"(keyed[1])); /* or the keys wait for the products */
            x[0] = LG_NAME(crossed_high_products)(second, LG_MULTIPLIER_1) ^ keyed[0];
            x[1] = second * LG_MULTIPLIER_1;
            x[2] = LG_NAME(crossed_high_products)(first, LG_MULTIPLIER_0) ^ keyed[1];
            x[3] = first * LG_MULTIPLIER_0;
        }
    LG_NAME(cross_odd_words)(vectors, words);
}

LG_INLINE void LG_NAME(philox_chains)(const StepKeys *keys, int vectors, Words counters[][4],
                                      Products chains[][4]) {
    Words words[2][4];
    for (int v = 0; v < vectors; v++)
        for (int i = 0; i < 4; i++) words[v][i] = counters[v][i];
    LG_NAME(philox_blocks)(keys, vectors, words);
    for (int chain = 0; chain < 2 * vectors; chain++)
        for (int i = 0; i < 4; i++)
            chains[chain][i] = (Products)words[chain / 2][i] >> chain % 2 * 32;
}

#else

/* Chains spare all shuffles between steps. */
LG_INLINE void LG_NAME(philox_chains)(const StepKeys *keys, int vectors, Words counters[][4],
                                      Products chains[][4]) {
    const Products multiplier_0 = (Products){0} + LG_MULTIPLIER_0;
    const Products multiplier_1 = (Products){0} + LG_MULTIPLIER_1;
    for (int chain = 0; chain < 2 * vectors; chain++)
        for (int i = 0; i < 4; i++)
            chains[chain][i] = (Products)counters[chain / 2][i] >> chain % 2 * 32;
#pragma GCC unroll 10
    for (int step = 0; step < LG_PHILOX_ROUNDS; step++)
        for (int chain = 0; chain < 2 * vectors; chain++) {
            Products *x = chains[chain];
            Products first = LG_NAME(widen)(x[0], multiplier_0);
            Products second = LG_NAME(widen)(x[2], multiplier_1);
            x[0] = second >> 32 ^ (x[1] ^ keys->words[step][0]);
            x[1] = second;
            x[2] = first >> 32 ^ (x[3] ^ keys->words[step][1]);
            x[3] = first;
        }
}

LG_INLINE void LG_NAME(philox_blocks)(const StepKeys *keys, int vectors, Words words[][4]) {
    Products chains[4][4];
    LG_NAME(philox_chains)(keys, vectors, words, chains);
    for (int v = 0; v < vectors; v++)
        for (int i = 0; i < 4; i++)
            words[v][i] = LG_NAME(low_halves)(chains[2 * v][i], chains[2 * v + 1][i]);
}

#endif
