/* One permutation of feistel.h on many ids, for each_path.h. `ids` has room for whole vectors. */

#define Ids LG_NAME(Ids)
typedef uint64_t Ids __attribute__((vector_size(4 * LG_LANES), aligned(8), may_alias));

static LG_TARGET void LG_NAME(permute_many)(const uint64_t *keys, int low_bits, int high_bits,
                                            int inverse, uint64_t *ids, int count) {
    const uint64_t masks[2] = {(UINT64_C(1) << high_bits) - 1, (UINT64_C(1) << low_bits) - 1};
    const int shifts[2] = {low_bits, 0};
    /* One step for all ids at a time, since a single id's steps wait for each other. */
    for (int turn = 0; turn < LG_STEPS; turn++) {
        const int step = inverse ? LG_STEPS - 1 - turn : turn, half = step & 1;
        const uint64_t key = keys[step];
        for (Ids *id = (Ids *)ids; (uint64_t *)id < ids + count; id++) {
            Ids mixed = (*id >> shifts[!half] & masks[!half]) ^ key;
            *id ^= (LG_MIX(mixed) & masks[half]) << shifts[half];
        }
    }
}
