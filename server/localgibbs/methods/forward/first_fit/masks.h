/* A looser bound of first-fit, for up to 256 colors and any degree. For each_path.h.

   Beside its cell each site has a mask of the colors that it may have, in planes of 32 colors. An
   update lists its proposals up to the first that no neighbor may have. It tries no matching, but
   it stops once it has more than the unknown neighbors could hold. */

#include "bounding/run_lanes.h"

#define Halves LG_NAME(Halves)
typedef uint16_t Halves __attribute__((vector_size(4 * LG_LANES)));
#define Bytes LG_NAME(Bytes)
typedef uint8_t Bytes __attribute__((vector_size(4 * LG_LANES)));

/* The colors of sites whose neighbors are known and leave one of four proposals, else negative. */
LG_INLINE Words LG_NAME(first_of_four)(const lg_run *run, int at, Words word, uint32_t q) {
    const Halves even = ((Halves)word & 255) * (uint16_t)q, odd = ((Halves)word >> 8) * (uint16_t)q;
    const Bytes colors = (Bytes)(even >> 8 | (odd & 0xFF00));
    Words refused = (Words)((Bytes)((even & 255) | odd << 8) < (uint8_t)(256 % q));
    Words doubt = {0}, first = LG_ALL(UINT32_MAX);
    for (int j = 0; j < run->first.degree; j++) {
        const Words other = LG_NAME(input)(run, at, j);
        doubt |= other, refused |= (Words)(colors == (Bytes)(other * 0x01010101));
    }
    for (int bit = 24; bit >= 0; bit -= 8)
        first = LG_PICK((Masks)(refused << (24 - bit)) < 0, first, (Words)colors >> bit & 255);
    return first | (Words)((Masks)doubt >> 31);
}

/* The cells of the `open` sites from `at` on, and their masks. Their first Philox block is drawn. */
LG_INLINE Words LG_NAME(list_colors)(const lg_run *run, int at, Words open, Words *block, uint32_t q,
                                     const uint32_t *masks, size_t stride, int planes, Words *found) {
    Words held[8] = {{0}}, taken[8] = {{0}}, last = {0};
    Masks holders = {0}, count = {0};
    for (int j = 0; j < run->first.degree; j++) {
        const Words unknown = (Words)((Masks)LG_NAME(input)(run, at, j) >> 31);
        holders -= (Masks)unknown;
#pragma GCC unroll 8
        for (int p = 0; p < planes; p++) {
            const Words mask = LG_AT(masks + p * stride + at + run->first.links[j].offset);
            held[p] |= mask, taken[p] |= mask & ~unknown;
        }
    }
    for (uint32_t i = 0; LG_NAME(lane_bits)((Masks)open); i++) {
        if (i % 16 == 0 && i) {
            Words later[2][4];
            lg_run rest = *run;
            rest.first.vertex += (uint64_t)at * run->period, rest.count = 1;
            LG_NAME(draw_blocks)(&rest, i / 16, later);
            for (int word = 0; word < 4; word++) block[word] = later[0][word];
        }
        const Words product = (Words)((Halves)(block[i / 4 % 4] >> i % 4 * 8 & 255) * (uint16_t)q);
        const Words valid = open & (Words)((Masks)(product & 255) >= (int32_t)(256 % q));
        const Words color = product >> 8, bit = valid & LG_ALL(1) << (color & 31);
        Words fresh = {0}, contested = {0};
#pragma GCC unroll 8
        for (int p = 0; p < planes; p++) {
            const Words own = bit & (Words)(color >> 5 == p) & ~(taken[p] | found[p]);
            found[p] |= own, fresh |= own, contested |= own & held[p];
        }
        const Masks added = fresh != 0;
        count -= added, last = LG_PICK(added, color, last);
        open &= ~(Words)(added & ((contested == 0) | (count > holders)));
    }
    return last | (Words)(count > 1);
}

LG_INLINE void LG_NAME(sweep_of_planes)(const lg_run *shared, uint32_t q, uint32_t *masks,
                                        size_t stride, int planes) {
    const lg_run run = *shared;
    Words blocks[LG_SWEEP_SITES / LG_LANES][4];
    LG_NAME(draw_blocks)(shared, 0, blocks);
    for (int at = 0, calm = 1; at < run.count; at += LG_LANES) {
        const Words inside = LG_NAME(inside)(&run, at);
        Words *block = blocks[at / LG_LANES], found[8] = {{0}}, cells = LG_ALL(UINT32_MAX);
        /* After a vector with unknown sites, the short way is seldom worth a try. */
        if (calm) cells = LG_NAME(first_of_four)(&run, at, block[0], q);
        if (LG_NAME(lane_bits)((Masks)(cells & inside) < 0)) {
            cells = LG_NAME(list_colors)(&run, at, inside, block, q, masks, stride, planes, found);
            calm = !LG_NAME(lane_bits)((Masks)cells < 0);
        } else {
#pragma GCC unroll 8
            for (int p = 0; p < planes; p++)
                found[p] = (Words)(cells >> 5 == p) & LG_ALL(1) << (cells & 31);
        }
        LG_NAME(store)(&run, at, cells, (Words){0}, 0);
#pragma GCC unroll 8
        for (int p = 0; p < planes; p++) {
            Words *place = (Words *)(masks + p * stride + at);
            *place = LG_PICK(inside, found[p], *place);
        }
    }
}

/* The sites have all q colors, which is more than their degree. None is left. */
static LG_TARGET void LG_NAME(mask_sweep)(const lg_run *run, uint32_t q, uint32_t *masks,
                                          size_t stride) {
    if (q <= 128) LG_NAME(sweep_of_planes)(run, q, masks, stride, 4);
    else LG_NAME(sweep_of_planes)(run, q, masks, stride, 8);
}
