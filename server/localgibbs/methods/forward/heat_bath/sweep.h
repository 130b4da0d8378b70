/* Heat-bath updates of a run of lattice sites that are not neighbors, for each_path.h.

   The first digit of a fraction settles nearly every update, and the second nearly all the rest.
   Where all weights are alike, the number of neighbors in state 1 picks a threshold for it.
   weighed.h has the rest. */

#ifndef LG_HEAT_SWEEP_ONCE
#define LG_HEAT_SWEEP_ONCE
#include <string.h>
#include "plain.h"

typedef struct {
    uint64_t lanes;
    int first;
} lg_ties;

enum { LG_ALIKE, LG_ANY, LG_WEIGHED, LG_TABULATED };
#endif

#define Bytes LG_NAME(Bytes)
#define LG_BYTES (4 * LG_LANES)
typedef uint8_t Bytes __attribute__((vector_size(LG_BYTES), aligned(1), may_alias));

#include "weighed.h"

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

/* Returns the number of vectors that hold a tie. */
LG_INLINE int LG_NAME(first_digits)(const lg_plain *shared, int degree, int weighed,
                                    const lg_round *arrays, int32_t first, int count,
                                    lg_ties *ties) {
    lg_plain plain = *shared;
    int32_t near[LG_NEAR_DEGREE]; /* a copy that no store can alias stays in registers */
    if (__builtin_constant_p(degree)) plain.offsets = memcpy(near, plain.offsets, sizeof near);
    const lg_round round = *arrays;
    const Bytes one_below = LG_NAME(repeated)(plain.first_one_below);
    const Bytes zero_above = LG_NAME(repeated)(plain.first_zero_above);
    uint8_t *cells = round.cells + first;
    int listed = 0;
    for (int at = 0; at < count; at += LG_BYTES) {
        Bytes keep = *(Bytes *)(round.frozen + first + at);
        Bytes digit = *(Bytes *)(round.digits + first + at), cell, tied;
        if (__builtin_expect(count - at < LG_BYTES, 0)) {
            Bytes lane;
            for (int i = 0; i < LG_BYTES; i++) lane[i] = i;
            keep |= (Bytes)(lane >= (uint8_t)(count - at));
        }
        if (weighed == LG_TABULATED) {
            cell = LG_NAME(from_tables)(&plain, &round, first + at, digit, &tied);
        } else if (weighed == LG_WEIGHED) {
            cell = LG_NAME(weigh)(&plain, degree, &round, first + at, digit, &tied);
        } else {
            Bytes sum = {0};
            if (weighed == LG_ANY) sum = LG_NAME(joined)(&plain, cells + at);
            else
                for (int j = 0; j < degree; j++) sum += *(Bytes *)(cells + at + plain.offsets[j]);
            Bytes worst = (Bytes)((Words)sum >> plain.turn) & 15;
            Bytes best = (Bytes)((Words)sum >> (4 - plain.turn)) & 15;
            Bytes low = LG_NAME(look_up)(one_below, worst, weighed == LG_ANY ? 1 : degree);
            Bytes high = LG_NAME(look_up)(zero_above, best, weighed == LG_ANY ? 1 : degree);
            Bytes maybe_zero = (Bytes)(digit >= low), maybe_one = (Bytes)(digit <= high);
            cell = (~maybe_zero & 0x01) | (maybe_one & 0x10);
            tied = (Bytes)((digit == low) | (digit == high)) & maybe_zero & maybe_one;
        }
        Bytes *place = (Bytes *)(cells + at);
        *place = (*place & keep) | (cell & ~keep);
        uint64_t lanes = LG_NAME(byte_bits)(tied & ~keep);
        ties[listed] = (lg_ties){lanes, at};
        listed += lanes != 0;
    }
    return listed;
}

/* Read the second digit of each listed cell. Returns how many are still tied, and stay listed. */
LG_INLINE int LG_NAME(second_digits)(const lg_plain *plain, int degree, int weighed,
                                     const lg_round *round, int32_t *listed, int count) {
    enum { BATCH = 64 };
    int left = 0;
    for (int first = 0; first < count; first += BATCH) {
        int size = count - first < BATCH ? count - first : BATCH;
        uint32_t lows[BATCH] = {0}, highs[BATCH] = {0}, words[BATCH];
        for (int i = 0; i < size; i++) {
            int64_t slot = lg_slot(round, listed[first + i]);
            lows[i] = round->id_lows[slot];
            highs[i] = round->id_highs[slot];
            if (weighed >= LG_WEIGHED) lg_prefetch_weights(round, degree, slot);
        }
        for (int i = 0; i < size; i += LG_LANES) {
            Words block[1][4] = {{LG_AT(lows + i), LG_AT(highs + i), LG_ALL(round->stream_round),
                                  LG_ALL(round->fraction / 16 | 1 << LG_BLOCK_BITS)}};
            StepKeys keys;
            LG_NAME(expand_key)(round->key, &keys);
            LG_NAME(philox_blocks)(&keys, 1, block);
            LG_AT(words + i) = block[0][round->fraction / 4 % 4] >> 8 * (round->fraction % 4) & 255;
        }
        for (int i = 0; i < size; i++) {
            int32_t cell = listed[first + i], digits = round->digits[cell] << 8 | words[i], sum = 0;
            listed[left] = cell;
            if (weighed >= LG_WEIGHED) {
                int found = lg_weigh_one(plain, round, cell, digits);
                round->cells[cell] = found;
                left += found < 0;
                continue;
            }
            for (int j = 0; j < degree; j++) {
                int other = round->cells[cell + plain->offsets[j]];
                sum = weighed == LG_ANY ? sum | other : sum + other;
            }
            int32_t low = plain->one_below[sum >> plain->turn & 15];
            int32_t high = plain->zero_above[sum >> (4 - plain->turn) & 15];
            round->cells[cell] = (digits < low) | (digits <= high) << 4;
            left += (digits >= low) & (digits <= high) & ((digits == low) | (digits == high));
        }
    }
    return left;
}

LG_INLINE int LG_NAME(sweep_of_degree)(const lg_plain *plain, int degree, int weighed,
                                       const lg_round *round, int32_t first, int count,
                                       int32_t *listed) {
    lg_ties ties[LG_SWEEP_CELLS / LG_BYTES];
    int tied = 0;
    int vectors = LG_NAME(first_digits)(plain, degree, weighed, round, first, count, ties);
    for (int i = 0; i < vectors; i++) {
        uint64_t lanes = ties[i].lanes;
        do listed[tied++] = first + ties[i].first + __builtin_ctzll(lanes);
        while (lanes &= lanes - 1);
    }
    return LG_NAME(second_digits)(plain, degree, weighed, round, listed, tied);
}

/* Update `count` cells, and list those that two digits did not settle. Returns their number. */
static LG_TARGET int LG_NAME(heat_sweep)(const lg_plain *plain, const lg_round *round,
                                         int32_t first, int count, int32_t *listed) {
#define LG_SWEEP(degree, weighed) \
    LG_NAME(sweep_of_degree)(plain, degree, weighed, round, first, count, listed)
    if (round->tables) return LG_SWEEP(LG_TABLE_DEGREE, LG_TABULATED);
    if (round->odds) return LG_SWEEP(plain->degree, LG_WEIGHED);
    if (plain->any) return LG_SWEEP(plain->degree, LG_ANY);
    if (plain->degree == 4) return LG_SWEEP(4, LG_ALIKE);
    return plain->degree == 6 ? LG_SWEEP(6, LG_ALIKE) : LG_SWEEP(plain->degree, LG_ALIKE);
}
