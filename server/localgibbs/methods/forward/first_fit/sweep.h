/* The bound of first-fit on a run of sites, for each_path.h. It gives the very sets of rule.pyx.

   Bit s of `ways` says that the colors added so far can be held by exactly the neighbors in the
   subset s. A site is finished once there is no way left. */

#include "sets/run_lanes.h"
#ifdef __SSE2__
#include <emmintrin.h>
#endif

/* The colors that byte `at` of a block proposes, as masks. A skipped byte proposes none. */
LG_INLINE Words LG_NAME(proposal)(const Words *block, unsigned at, uint32_t q, int32_t skipped) {
    typedef uint16_t Halves __attribute__((vector_size(4 * LG_LANES)));
    Words product = (Words)((Halves)(block[at / 4] >> at % 4 * 8 & 255) * (uint16_t)q);
    Words valid = (Words)((Masks)(product & 255) >= skipped);
#if LG_LANES == 4 && defined(__SSE2__)
    /* SSE2 cannot shift lane by lane, but it can convert a power of two. */
    return valid & (Words)_mm_cvttps_epi32((__m128)(((product >> 8) + 127) << 23));
#else
    return valid & LG_ALL(1) << (product >> 8);
#endif
}

/* `bits` joined by `more`, in the lanes where two sets meet. */
LG_INLINE Words LG_NAME(join_if)(Words bits, Words more, Words a, Words b) {
#if LG_LANES == 16
    __mmask16 meet = _mm512_test_epi32_mask((__m512i)a, (__m512i)b);
    return (Words)_mm512_mask_or_epi32((__m512i)bits, meet, (__m512i)bits, (__m512i)more);
#else
    return bits | (more & ~(Words)((a & b) == 0));
#endif
}

/* With all neighbors known, the first free proposal is the answer. */
LG_INLINE Words LG_NAME(first_free)(const Words *block, Words free, uint32_t q, int32_t skipped) {
    Words color = {0};
    for (int word = 0; word < 4; word++) {
        for (int byte = 0; byte < 4; byte++) {
            Words fresh = LG_NAME(proposal)(block + word, byte, q, skipped) & free;
            color = LG_PICK(color == 0, fresh, color);
        }
        if (!LG_NAME(lane_bits)((color == 0) & (free != 0))) break;
    }
    return color;
}

LG_INLINE Words LG_NAME(add_colors)(const Words *block, const Words *around, int slots, Words free,
                                    uint32_t q, int32_t skipped) {
    static const uint32_t without[5] = {0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF};
    const int words = slots > 5 ? 1 << (slots - 5) : 1;
    Words ways[1 << (LG_SWEEP_DEGREE - 5)] = {(Words)(free != 0) & 1}, any = ways[0], added = {0};
    for (int word = 0; word < 4; word++) {
        for (int byte = 0; byte < 4; byte++) {
            const Words fresh = LG_NAME(proposal)(block + word, byte, q, skipped) & free;
            free ^= fresh;
            added = LG_NAME(join_if)(added, fresh, any, any);
            any = (Words){0};
#pragma GCC unroll 8
            for (int w = words - 1; w >= 0; w--) {
                Words next = ways[w] & (Words)(fresh == 0);
#pragma GCC unroll 8
                for (int j = 0; j < slots; j++) {
                    if (j >= 5 && !(w >> (j - 5) & 1)) continue;
                    Words grown = ways[j < 5 ? w : w ^ 1 << (j - 5)];
                    if (j < 5) grown = (grown & without[j]) << (1 << j);
                    next = LG_NAME(join_if)(next, grown, around[j], fresh);
                }
                any |= ways[w] = next;
            }
        }
        if (!LG_NAME(lane_bits)(any != 0)) break;
    }
    return added & (Words)(any == 0);
}

LG_INLINE int LG_NAME(sweep_of_slots)(const lg_run *run, uint32_t q, Words blocks[][4], int slots) {
    const int32_t skipped = 256 % q;
    int listed = 0;
    for (int at = 0; at < run->count; at += LG_LANES, blocks++) {
        const Words inside = LG_NAME(inside)(run, at);
        Words around[LG_SWEEP_DEGREE], free = inside >> (32 - q), doubt = {0}, sets;
#pragma GCC unroll 8
        for (int j = 0; j < slots; j++) {
            around[j] = j < run->first.degree ? LG_NAME(input)(run, at, j) : (Words){0};
            const Words several = LG_NAME(beyond_first)(around[j]);
            free &= ~(around[j] & (Words)(several == 0));
            doubt |= several;
        }
        if (LG_NAME(lane_bits)((doubt & inside) != 0))
            sets = LG_NAME(add_colors)(*blocks, around, slots, free, q, skipped);
        else
            sets = LG_NAME(first_free)(*blocks, free, q, skipped);
        listed = LG_NAME(store)(run, at, sets, (Words)(sets == 0), listed);
    }
    return listed;
}

/* The sites have all q colors, which is more than their degree. Those that need more proposals
   than one block holds are left. */
static LG_TARGET int LG_NAME(first_fit_sweep)(const lg_run *shared, uint32_t q) {
    const lg_run run = *shared;
    Words blocks[LG_SWEEP_SITES / LG_LANES][4];
    LG_NAME(draw_blocks)(shared, 0, blocks);
    if (run.first.degree <= 4) return LG_NAME(sweep_of_slots)(&run, q, blocks, 4);
    if (run.first.degree <= 6) return LG_NAME(sweep_of_slots)(&run, q, blocks, 6);
    return LG_NAME(sweep_of_slots)(&run, q, blocks, LG_SWEEP_DEGREE);
}
