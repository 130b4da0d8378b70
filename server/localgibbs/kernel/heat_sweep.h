/* Heat-bath updates of a run of lattice sites that are not neighbors, for each_path.h.

   The sites have the default weights, so the first digit of a fraction and the number of neighbors
   in state 1 settle nearly every update. The rest are listed as ties. */

#ifndef LG_HEAT_SWEEP_ONCE
#define LG_HEAT_SWEEP_ONCE
#include <string.h>
#include "heat_stencil.h"

typedef struct {
    uint64_t lanes;
    int first;
} lg_ties;
#endif

#define Bytes LG_NAME(Bytes)
#define LG_BYTES (4 * LG_LANES)
typedef uint8_t Bytes __attribute__((vector_size(LG_BYTES), aligned(1), may_alias));

LG_INLINE Bytes LG_NAME(repeated)(const uint8_t *table) {
    Bytes all;
    for (int at = 0; at < LG_BYTES; at += 16) memcpy((uint8_t *)&all + at, table, 16);
    return all;
}

LG_INLINE Bytes LG_NAME(look_up)(Bytes table, Bytes counts, int degree) {
#if LG_LANES == 16
    return (Bytes)_mm512_shuffle_epi8((__m512i)table, (__m512i)counts);
#elif LG_LANES == 8
    return (Bytes)_mm256_shuffle_epi8((__m256i)table, (__m256i)counts);
#else
    Bytes found = {0};
    for (int count = 0; count <= degree; count++)
        found |= (Bytes)(counts == (uint8_t)count) & table[count];
    return found;
#endif
}

/* Bit i is set if byte i of the mask is. */
LG_INLINE uint64_t LG_NAME(byte_bits)(Bytes mask) {
#if LG_LANES == 16
    return _mm512_movepi8_mask((__m512i)mask);
#elif LG_LANES == 8
    return (uint32_t)_mm256_movemask_epi8((__m256i)mask);
#else
    Products gathered = ((Products)mask & 0x8040201008040201u) * 0x0101010101010101u >> 56;
    return gathered[0] | gathered[1] << 8;
#endif
}

LG_INLINE int LG_NAME(sweep_of_degree)(const lg_stencil *shared, int degree, uint8_t *cells,
                                       const uint8_t *frozen, const uint8_t *digits, int count,
                                       lg_ties *ties) {
    const lg_stencil stencil = *shared;
    const Bytes one_below = LG_NAME(repeated)(stencil.one_below);
    const Bytes zero_above = LG_NAME(repeated)(stencil.zero_above);
    int listed = 0;
    for (int at = 0; at < count; at += LG_BYTES) {
        Bytes keep = *(Bytes *)(frozen + at), digit = *(Bytes *)(digits + at), sum = {0};
        if (__builtin_expect(count - at < LG_BYTES, 0)) {
            Bytes lane;
            for (int i = 0; i < LG_BYTES; i++) lane[i] = i;
            keep |= (Bytes)(lane >= (uint8_t)(count - at));
        }
        for (int j = 0; j < degree; j++) sum += *(Bytes *)(cells + at + stencil.offsets[j]);
        Bytes worst = (Bytes)((Words)sum >> stencil.turn) & 15;
        Bytes best = (Bytes)((Words)sum >> (4 - stencil.turn)) & 15;
        Bytes low = LG_NAME(look_up)(one_below, worst, degree);
        Bytes high = LG_NAME(look_up)(zero_above, best, degree);
        Bytes maybe_zero = (Bytes)(digit >= low), maybe_one = (Bytes)(digit <= high);
        Bytes cell = (~maybe_zero & 0x01) | (maybe_one & 0x10);
        Bytes *place = (Bytes *)(cells + at);
        *place = (*place & keep) | (cell & ~keep);
        Bytes tied = (Bytes)((digit == low) | (digit == high)) & maybe_zero & maybe_one & ~keep;
        uint64_t lanes = LG_NAME(byte_bits)(tied);
        ties[listed] = (lg_ties){lanes, at};
        listed += lanes != 0;
    }
    return listed;
}

/* Returns the number of entries in `ties`, which has room for one for each vector. */
static LG_TARGET int LG_NAME(heat_sweep)(const lg_stencil *stencil, uint8_t *cells,
                                         const uint8_t *frozen, const uint8_t *digits, int count,
                                         lg_ties *ties) {
#define LG_SWEEP(degree) LG_NAME(sweep_of_degree)(stencil, degree, cells, frozen, digits, count, ties)
    if (stencil->degree == 4) return LG_SWEEP(4);
    return stencil->degree == 6 ? LG_SWEEP(6) : LG_SWEEP(stencil->degree);
}
