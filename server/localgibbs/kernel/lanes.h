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

LG_INLINE Words LG_NAME(low_halves)(Products even, Products odd) {
    return (Words)((even & UINT32_MAX) | odd << 32);
}

LG_INLINE Words LG_NAME(high_halves)(Products even, Products odd) {
    return (Words)(even >> 32 | (odd & ~(uint64_t)UINT32_MAX));
}

/* The blocks of the even lanes and of the odd lanes. Each runs as a chain of 64-bit elements whose
   upper halves hold junk, which spares all shuffles between steps. */
LG_INLINE void LG_NAME(philox_chains)(uint64_t key, const Words *words, Products chains[2][4]) {
    const Products multiplier_0 = (Products){0} + LG_MULTIPLIER_0;
    const Products multiplier_1 = (Products){0} + LG_MULTIPLIER_1;
    uint32_t key_0 = (uint32_t)key, key_1 = (uint32_t)(key >> 32);
    for (int i = 0; i < 4; i++) {
        chains[0][i] = (Products)words[i];
        chains[1][i] = (Products)words[i] >> 32;
    }
#pragma GCC unroll 10
    for (int step = 0; step < LG_PHILOX_ROUNDS; step++) {
        for (int half = 0; half < 2; half++) {
            Products *x = chains[half];
            Products first = LG_NAME(widen)(x[0], multiplier_0);
            Products second = LG_NAME(widen)(x[2], multiplier_1);
            x[0] = second >> 32 ^ (x[1] ^ (Products)LG_ALL(key_0));
            x[1] = second;
            x[2] = first >> 32 ^ (x[3] ^ (Products)LG_ALL(key_1));
            x[3] = first;
        }
        key_0 += LG_KEY_STEP_0;
        key_1 += LG_KEY_STEP_1;
    }
}

/* Replace the four counter words of each lane by its block. */
LG_INLINE void LG_NAME(philox)(uint64_t key, Words *words) {
    Products chains[2][4];
    LG_NAME(philox_chains)(key, words, chains);
    for (int i = 0; i < 4; i++) words[i] = LG_NAME(low_halves)(chains[0][i], chains[1][i]);
}
