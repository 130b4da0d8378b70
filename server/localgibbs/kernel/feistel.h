/* The permutations of a random regular graph. In C, so that the steps are sure to be unrolled. */

#include <stdint.h>

#define LG_STEPS 6   /* of each permutation */
#define LG_AT_ONCE 3 /* permutations computed together */

/* Mix a 64-bit word, or a vector of them, in place. */
#define LG_MIX(x) \
    (x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9u, x = (x ^ x >> 27) * 0x94D049BB133111EBu, x ^= x >> 31)

/* x under `count` permutations, each with its row of keys. They take turns, to hide latency. */
static inline __attribute__((always_inline)) void lg_permute(const uint64_t *keys, int count,
                                                             int low_bits, int high_bits,
                                                             uint64_t x, int inverse,
                                                             uint64_t *out) {
    const uint64_t masks[2] = {(UINT64_C(1) << high_bits) - 1, (UINT64_C(1) << low_bits) - 1};
    uint64_t halves[LG_AT_ONCE][2];
#pragma GCC unroll 3
    for (int i = 0; i < count; i++) halves[i][0] = x >> low_bits, halves[i][1] = x & masks[1];
#pragma GCC unroll 6
    for (int turn = 0; turn < LG_STEPS; turn++) {
        const int step = inverse ? LG_STEPS - 1 - turn : turn, half = step & 1;
#pragma GCC unroll 3
        for (int i = 0; i < count; i++) {
            uint64_t mixed = halves[i][!half] ^ keys[i * LG_STEPS + step];
            halves[i][half] ^= LG_MIX(mixed) & masks[half];
        }
    }
#pragma GCC unroll 3
    for (int i = 0; i < count; i++) out[i] = halves[i][0] << low_bits | halves[i][1];
}
