/* The first digits of 16 rounds of fractions, for each_path.h.

   A block holds 16 rounds of one site, but a sweep wants one round of many sites. Ids come in four
   quarters, cell c at [c % 4][c / 4], so transposing the bytes of words restores their order. */

LG_INLINE void LG_NAME(exchange)(Words *a, Words *b, int bits, uint32_t low_parts) {
    Words crossing = (*a >> bits ^ *b) & low_parts;
    *a ^= crossing << bits;
    *b ^= crossing;
}

static LG_TARGET void LG_NAME(heat_noise)(uint64_t key, uint32_t round, uint32_t block,
                                          const uint32_t *lows, const uint32_t *highs,
                                          size_t count, uint8_t *planes, size_t stride) {
    StepKeys keys;
    LG_NAME(expand_key)(key, &keys);
    for (size_t cell = 0; cell < count; cell += 4 * LG_LANES) {
        Words words[4][4];
#pragma GCC unroll 4
        for (int quarter = 0; quarter < 4; quarter++) {
            size_t at = (quarter * stride + cell) / 4;
            Words *counter = words[quarter];
            counter[0] = LG_AT(lows + at);
            counter[1] = LG_AT(highs + at);
            counter[2] = LG_ALL(round);
            counter[3] = LG_ALL(block);
            if (quarter & 1) LG_NAME(philox_blocks)(&keys, 2, words + quarter - 1);
        }
        for (int word = 0; word < 4; word++) {
            Words rounds[4] = {words[0][word], words[1][word], words[2][word], words[3][word]};
            LG_NAME(exchange)(&rounds[0], &rounds[2], 16, 0x0000FFFF);
            LG_NAME(exchange)(&rounds[1], &rounds[3], 16, 0x0000FFFF);
            LG_NAME(exchange)(&rounds[0], &rounds[1], 8, 0x00FF00FF);
            LG_NAME(exchange)(&rounds[2], &rounds[3], 8, 0x00FF00FF);
            for (int byte = 0; byte < 4; byte++)
                LG_AT(planes + (4 * word + byte) * stride + cell) = rounds[byte];
        }
    }
}
