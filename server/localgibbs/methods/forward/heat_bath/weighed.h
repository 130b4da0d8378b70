/* Updates of sites that have weights of their own, for sweep.h.

   Their odds are estimated in single precision, and close calls count as ties. With few neighbors,
   each site gets a table of thresholds once, and rounds then work on bytes. */

#ifndef LG_HEAT_WEIGHED_ONCE
#define LG_HEAT_WEIGHED_ONCE

#define LG_SLACK 1e-5f /* far above the rounding error of an estimate of the odds */

static inline int64_t lg_slot(const lg_round *round, int32_t cell) {
    return (cell & 3) * (round->stride >> 2) + (cell >> 2);
}

static inline void lg_prefetch_weights(const lg_round *round, int degree, int64_t slot) {
    __builtin_prefetch(round->odds + slot);
    for (int j = 0; round->ratios && j < degree; j++)
        __builtin_prefetch(round->ratios + j * round->stride + slot);
}

/* A cell from two digits and the estimated odds, or -1 for a tie. */
static inline int lg_weigh_one(const lg_plain *plain, const lg_round *round, int32_t cell,
                               int32_t digits) {
    int64_t slot = lg_slot(round, cell);
    float odds[2] = {round->odds[slot], round->odds[slot]}; /* the greatest and the least */
    for (int j = 0; j < plain->degree; j++) {
        float ratio = round->ratios ? round->ratios[j * round->stride + slot] : plain->ratios[j];
        float factors[2] = {1, ratio};
        int other = round->cells[cell + plain->offsets[j]], turn = 4 * (ratio > 1);
        odds[0] *= factors[other >> turn & 1];
        odds[1] *= factors[other >> (4 - turn) & 1];
    }
    int found = 0, sure = 1;
    for (int bound = 0; bound < 2; bound++) {
        int one = (digits + 1) * (1 + odds[bound]) <= 65536 * (1 - LG_SLACK);
        found |= one << 4 * bound;
        sure &= one | (digits * (1 + odds[bound]) >= 65536 * (1 + LG_SLACK));
    }
    return sure ? found : -1;
}

/* The tables of the vector of `width` cells from `cell` on: a row for each pattern, then flags. */
static inline uint8_t *lg_tables(const lg_round *round, int32_t cell, int width) {
    return round->tables + (size_t)LG_TABLE_BYTES * (cell & -width);
}

#define LG_TABLES_AHEAD 4096 /* bytes; a tile's tables are too large for the nearer caches */
#define LG_PATTERNS (1 << LG_TABLE_DEGREE)
#define LG_NEAR_NEXT 0x10 /* a flag: some threshold may be 1 too low. Flag j: ratio j is above 1. */
#endif

#define Reals LG_NAME(Reals)
typedef float Reals __attribute__((vector_size(LG_BYTES), aligned(4), may_alias));

LG_INLINE Reals LG_NAME(ratio)(const lg_plain *plain, const lg_round *round, int j,
                               int64_t slot) {
    if (round->ratios) return *(Reals *)(round->ratios + j * round->stride + slot);
    return plain->ratios[j] - (Reals){0};
}

/* For each of these sites, one cell that stands for all neighbors if `any` is set. */
LG_INLINE Bytes LG_NAME(joined)(const lg_plain *plain, const uint8_t *cells) {
    Bytes all = {0};
#pragma GCC unroll 4
    for (int j = 0; j < plain->degree; j++) all |= *(Bytes *)(cells + plain->offsets[j]);
    return all;
}

/* The cells from `cell` on, by their first digits and the estimated odds. Sets the tied ones. */
LG_INLINE Bytes LG_NAME(weigh)(const lg_plain *plain, int degree, const lg_round *round,
                               int32_t cell, Bytes digit, Bytes *tied) {
    const Words unit = (Words)((Reals){0} + 1);
    const int any = plain->any && !round->ratios;
    Words ones = {0}, zeros = {0}, all = {0};
    if (any) all = (Words)LG_NAME(joined)(plain, round->cells + cell), degree = 1;
    for (int quarter = 0; quarter < 4; quarter++) { /* byte `quarter` of each word */
        int64_t slot = lg_slot(round, cell + quarter);
        uint32_t low_bit = 1u << 8 * quarter;
        Reals most = *(Reals *)(round->odds + slot), least = most;
        for (int j = 0; j < degree; j++) {
            Words other = any ? all : (Words)(*(Bytes *)(round->cells + cell + plain->offsets[j]));
            Words ratio = (Words)LG_NAME(ratio)(plain, round, j, slot);
            Words a = LG_PICK((other & low_bit) == 0, unit, ratio);
            Words b = LG_PICK((other & low_bit << 4) == 0, unit, ratio);
            Words smaller = LG_NAME(least)(a, b); /* positive floats sort as their bits do */
            least *= (Reals)smaller;
            most *= (Reals)(a ^ b ^ smaller);
        }
        Reals drawn = __builtin_convertvector((Masks)((Words)digit >> 8 * quarter & 255), Reals);
        for (int bound = 0; bound < 2; bound++) {
            Reals total = 1 + (bound ? least : most);
            ones |= (Words)((drawn + 1) * total <= 256 * (1 - LG_SLACK)) & low_bit << 4 * bound;
            zeros |= (Words)(drawn * total >= 256 * (1 + LG_SLACK)) & low_bit << 4 * bound;
        }
    }
    *tied = (Bytes)((Bytes)(ones | zeros) != 0x11);
    return (Bytes)ones;
}

/* Fill the tables of `count` cells. A pattern has a bit for each neighbor in state 1. A first digit
   below its threshold gives state 1, and one above it gives state 0. */
static LG_TARGET void LG_NAME(heat_tabulate)(const lg_plain *plain, const lg_round *round,
                                             int32_t first, int count) {
    for (int32_t cell = first; cell < first + count; cell += LG_BYTES) {
        Words rows[LG_TABLE_BYTES] = {{0}};
        for (int quarter = 0; quarter < 4; quarter++) {
            int64_t slot = lg_slot(round, cell + quarter);
            Reals odds[LG_PATTERNS];
            Words flags = {0};
            odds[0] = *(Reals *)(round->odds + slot);
            for (int j = 0; j < LG_TABLE_DEGREE; j++) {
                Reals ratio = (Reals){0} + 1;
                if (j < plain->degree) ratio = LG_NAME(ratio)(plain, round, j, slot);
                flags |= (Words)(ratio > 1) & 1u << j;
                for (int p = 0; p < 1 << j; p++) odds[p | 1 << j] = odds[p] * ratio;
            }
            for (int p = 0; p < LG_PATTERNS; p++) {
                Reals cut = 256 / (1 + odds[p]);
                Masks low = __builtin_convertvector(cut * (1 - LG_SLACK), Masks);
                Masks high = __builtin_convertvector(cut * (1 + LG_SLACK), Masks);
                rows[p] |= ((Words)low & 255) << 8 * quarter;
                flags |= (Words)((low != high) & (low != 255)) & LG_NEAR_NEXT;
            }
            rows[LG_PATTERNS] |= flags << 8 * quarter;
        }
        /* So that a threshold is the XOR of the rows of all subsets of its pattern. */
        for (int j = 0; j < LG_TABLE_DEGREE; j++)
            for (int p = 0; p < LG_PATTERNS; p++)
                if (p >> j & 1) rows[p] ^= rows[p ^ 1 << j];
        memcpy(lg_tables(round, cell, LG_BYTES), rows, sizeof rows);
    }
}

/* Each cell's threshold, where `ones[j]` marks those whose neighbor j is taken to be in state 1. */
LG_INLINE Bytes LG_NAME(threshold)(const Bytes *rows, const Bytes *ones) {
    Bytes pairs[4];
    for (int i = 0; i < 4; i++, rows += 4)
        pairs[i] = rows[0] ^ (rows[1] & ones[0]) ^ ((rows[2] ^ (rows[3] & ones[0])) & ones[1]);
    return pairs[0] ^ (pairs[1] & ones[2]) ^ ((pairs[2] ^ (pairs[3] & ones[2])) & ones[3]);
}

/* Like `weigh`, from the tables. */
LG_INLINE Bytes LG_NAME(from_tables)(const lg_plain *plain, const lg_round *round, int32_t cell,
                                     Bytes digit, Bytes *tied) {
    const Bytes *rows = (Bytes *)lg_tables(round, cell, LG_BYTES), flags = rows[LG_PATTERNS];
    for (size_t at = 0; at < sizeof(Bytes[LG_TABLE_BYTES]); at += 64)
        __builtin_prefetch((const uint8_t *)rows + LG_TABLES_AHEAD + at);
    Bytes worst[LG_TABLE_DEGREE], best[LG_TABLE_DEGREE]; /* for state 1 */
    for (int j = 0; j < LG_TABLE_DEGREE; j++) {
        Bytes other = *(Bytes *)(round->cells + cell + plain->offsets[j]);
        Bytes unknown = (Bytes)(other == 0x10), harms = (Bytes)((flags & (uint8_t)(1 << j)) != 0);
        worst[j] = (Bytes)(other == 0x11) | (unknown & harms);
        best[j] = worst[j] ^ unknown;
    }
    Bytes low = LG_NAME(threshold)(rows, worst), high = LG_NAME(threshold)(rows, best);
    Bytes before = digit + (Bytes)((flags & LG_NEAR_NEXT) != 0); /* 1 less, if so flagged */
    *tied = (Bytes)((digit == low) | (digit == high) | (before == low) | (before == high));
    return (Bytes)((Bytes)(digit < low) & 0x01) | ((Bytes)(digit < high) & 0x10);
}
