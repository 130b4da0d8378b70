/* The bound of first-fit on a run of sites, for each_path.h. It gives the very sets of rule.pyx.

   Bit s of `ways` says that the colors added so far can be held by exactly the neighbors in the
   subset s. A site is finished once there is no way left. */

#include "bounding/run_lanes.h"
#ifdef __SSE2__
#include <emmintrin.h>
#endif

/* With few colors and neighbors a site needs only 16 bits. AVX2 then takes two vectors of sites at
   once, `paired` in the low and high halves of the lanes. */
#define Halves LG_NAME(Halves)
typedef uint16_t Halves __attribute__((vector_size(4 * LG_LANES)));

LG_INLINE Words LG_NAME(pair)(Words low, Words high) { return (low & 0xFFFF) | high << 16; }

LG_INLINE Words LG_NAME(empty)(Words sets, int paired) {
    return paired ? (Words)((Halves)sets == 0) : (Words)(sets == 0);
}

/* The colors that a byte of a word proposes, as masks. A skipped byte proposes none. */
LG_INLINE Words LG_NAME(proposal)(const Words *word, int byte, uint32_t q, int32_t skipped,
                                  int paired) {
#if LG_LANES == 8
    if (paired) {
        Words both = LG_NAME(pair)(word[0] >> byte / 2 * 16, word[4] >> byte / 2 * 16);
        Halves product = ((Halves)both >> byte % 2 * 8 & 255) * (uint16_t)q;
        __m256i rest = (__m256i)(product & 255);
        __m256i valid = _mm256_cmpgt_epi16(rest, _mm256_set1_epi16(skipped - 1));
        Halves places = ((product >> 8) | (product & 0xFF00)) ^ 0x0800; /* in each byte of a set */
        __m256i powers = _mm256_broadcastsi128_si256(_mm_cvtsi64_si128(0x8040201008040201));
        return (Words)(valid & _mm256_shuffle_epi8(powers, (__m256i)places));
    }
#endif
    Words product = (Words)((Halves)(*word >> byte * 8 & 255) * (uint16_t)q);
    Words valid = (Words)((Masks)(product & 255) >= skipped);
#if LG_LANES == 4 && defined(__SSE2__)
    /* SSE2 cannot shift lane by lane, but it can convert a power of two. */
    return valid & (Words)_mm_cvttps_epi32((__m128)(((product >> 8) + 127) << 23));
#else
    return valid & LG_ALL(1) << (product >> 8);
#endif
}

/* `bits` joined by `more`, in the lanes where two sets meet. */
LG_INLINE Words LG_NAME(join_if)(Words bits, Words more, Words a, Words b, int paired) {
#if LG_LANES == 16
    __mmask16 meet = _mm512_test_epi32_mask((__m512i)a, (__m512i)b);
    return (Words)_mm512_mask_or_epi32((__m512i)bits, meet, (__m512i)bits, (__m512i)more);
#else
    return bits | (more & ~LG_NAME(empty)(a & b, paired));
#endif
}

/* With all neighbors known, the first free proposal is the answer. */
LG_INLINE Words LG_NAME(first_free)(const Words *block, Words free, uint32_t q, int32_t skipped,
                                    int paired) {
    Words color = {0};
    for (int word = 0; word < 4; word++) {
        for (int byte = 0; byte < 4; byte++) {
            Words fresh = LG_NAME(proposal)(block + word, byte, q, skipped, paired) & free;
            color |= LG_NAME(empty)(color, paired) & fresh;
        }
        if (!LG_NAME(lane_bits)((LG_NAME(empty)(color, paired) & free) != 0)) break;
    }
    return color;
}

LG_INLINE Words LG_NAME(add_colors)(const Words *block, const Words *around, int slots, Words free,
                                    uint32_t q, int32_t skipped, int paired) {
    static const uint32_t without[5] = {0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF};
    const int words = slots > 5 ? 1 << (slots - 5) : 1;
    Words any = ~LG_NAME(empty)(free, paired) & (paired ? 0x10001 : 1);
    Words ways[1 << (LG_SWEEP_DEGREE - 5)] = {any}, added = {0};
    for (int word = 0; word < 4; word++) {
        for (int byte = 0; byte < 4; byte++) {
            const Words fresh = LG_NAME(proposal)(block + word, byte, q, skipped, paired) & free;
            free ^= fresh;
            added = LG_NAME(join_if)(added, fresh, any, any, paired);
            any = (Words){0};
#pragma GCC unroll 8
            for (int w = words - 1; w >= 0; w--) {
                Words next = ways[w] & LG_NAME(empty)(fresh, paired);
#pragma GCC unroll 8
                for (int j = 0; j < slots; j++) {
                    if (j >= 5 && !(w >> (j - 5) & 1)) continue;
                    Words grown = ways[j < 5 ? w : w ^ 1 << (j - 5)];
                    if (j < 5) grown = (grown & without[j]) << (1 << j);
                    next = LG_NAME(join_if)(next, grown, around[j], fresh, paired);
                }
                any |= ways[w] = next;
            }
        }
        if (!LG_NAME(lane_bits)(any != 0)) break;
    }
    return added & LG_NAME(empty)(any, paired);
}

LG_INLINE int LG_NAME(sweep_of_slots)(const lg_run *run, uint32_t q, Words blocks[][4], int slots,
                                      int paired) {
    const int32_t skipped = 256 % q;
    int listed = 0;
    for (int at = 0; at < run->count; at += LG_LANES << paired, blocks += 1 + paired) {
        const Words *block = (const Words *)blocks;
        Words inside = LG_NAME(inside)(run, at), free = inside >> (32 - q), doubt = {0}, sets;
        Words around[LG_SWEEP_DEGREE];
        if (paired) {
            inside = LG_NAME(pair)(inside, LG_NAME(inside)(run, at + LG_LANES));
            free = (Words)((Halves)inside >> (16 - q));
        }
#pragma GCC unroll 8
        for (int j = 0; j < slots; j++) {
            around[j] = j < run->first.degree ? LG_NAME(input)(run, at, j) : (Words){0};
            Words several = LG_NAME(beyond_first)(around[j]);
            if (paired && j < run->first.degree) {
                around[j] = LG_NAME(pair)(around[j], LG_NAME(input)(run, at + LG_LANES, j));
                several = around[j] & (Words)((Halves)around[j] - 1);
            }
            free &= ~(around[j] & LG_NAME(empty)(several, paired));
            doubt |= several;
        }
        if (LG_NAME(lane_bits)((doubt & inside) != 0))
            sets = LG_NAME(add_colors)(block, around, slots, free, q, skipped, paired);
        else
            sets = LG_NAME(first_free)(block, free, q, skipped, paired);
        for (int half = 0; half <= paired; half++) {
            const Words own = sets >> 16 * half & (paired ? 0xFFFF : UINT32_MAX);
            listed = LG_NAME(store)(run, at + half * LG_LANES, own, (Words)(own == 0), listed);
        }
    }
    return listed;
}

/* The sites have all q colors, which is more than their degree. Those that need more proposals
   than one block holds are left. */
static LG_TARGET int LG_NAME(first_fit_sweep)(const lg_run *shared, uint32_t q) {
    const lg_run run = *shared;
    Words blocks[LG_SWEEP_SITES / LG_LANES][4];
    LG_NAME(draw_blocks)(shared, 0, blocks);
    if (LG_LANES == 8 && run.first.degree <= 4 && q <= 16)
        return LG_NAME(sweep_of_slots)(&run, q, blocks, 4, 1);
    if (run.first.degree <= 4) return LG_NAME(sweep_of_slots)(&run, q, blocks, 4, 0);
    if (run.first.degree <= 6) return LG_NAME(sweep_of_slots)(&run, q, blocks, 6, 0);
    return LG_NAME(sweep_of_slots)(&run, q, blocks, LG_SWEEP_DEGREE, 0);
}
