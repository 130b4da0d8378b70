/* Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), one block at a time. */
#ifndef LG_PHILOX_H
#define LG_PHILOX_H

#include <stdint.h>

#define LG_PHILOX_ROUNDS 10
#define LG_MULTIPLIER_0 0xD2511F53u
#define LG_MULTIPLIER_1 0xCD9E8D57u
#define LG_KEY_STEP_0 0x9E3779B9u
#define LG_KEY_STEP_1 0xBB67AE85u

/* The last counter word holds the block in its low bits and the retry above them. */
#define LG_BLOCK_BITS 24

/* Not inlined, or GCC works out its keys ahead of every loop that might need a block. */
static __attribute__((noinline, unused)) void lg_philox(uint64_t key, uint64_t vertex,
                                                        uint32_t round, uint32_t block,
                                                        uint32_t *words) {
    uint32_t a = (uint32_t)vertex, b = (uint32_t)(vertex >> 32), c = round, d = block;
    uint32_t key_0 = (uint32_t)key, key_1 = (uint32_t)(key >> 32);
#pragma GCC unroll 10
    for (int step = 0; step < LG_PHILOX_ROUNDS; step++) {
        uint64_t first = (uint64_t)a * LG_MULTIPLIER_0, second = (uint64_t)c * LG_MULTIPLIER_1;
        a = (uint32_t)(second >> 32) ^ b ^ key_0;
        b = (uint32_t)second;
        c = (uint32_t)(first >> 32) ^ d ^ key_1;
        d = (uint32_t)first;
        key_0 += LG_KEY_STEP_0;
        key_1 += LG_KEY_STEP_1;
    }
    words[0] = a;
    words[1] = b;
    words[2] = c;
    words[3] = d;
}

#endif
