/* The vector body of the stateful colorings. See each_path.h.

   Each check depends on the ones before, but the draws depend on nothing, so they are made ahead
   for a group of vertices at a time. */

#define LG_GROUP 16 /* GROUP_SIZE of revealed.pxd */
#define LG_VECTORS (LG_LANES == LG_GROUP ? 1 : 2)

/* One Philox block for each vertex of a group, word by word. */
static LG_TARGET void LG_NAME(group_block)(uint64_t key, const uint64_t *ids, uint32_t round,
                                           uint32_t block, uint32_t (*words)[LG_GROUP]) {
    uint32_t halves[2][LG_GROUP];
    StepKeys keys;
    LG_NAME(expand_key)(key, &keys);
    for (int i = 0; i < LG_GROUP; i++) halves[0][i] = ids[i], halves[1][i] = ids[i] >> 32;
    for (int at = 0; at < LG_GROUP; at += LG_VECTORS * LG_LANES) {
        Words counters[LG_VECTORS][4];
        for (int v = 0; v < LG_VECTORS; v++) {
            for (int i = 0; i < 2; i++) counters[v][i] = LG_AT(halves[i] + at + v * LG_LANES);
            counters[v][2] = LG_ALL(round), counters[v][3] = LG_ALL(block);
        }
        LG_NAME(philox_blocks)(&keys, LG_VECTORS, counters);
        for (int v = 0; v < LG_VECTORS; v++)
            for (int i = 0; i < 4; i++) LG_AT(words[i] + at + v * LG_LANES) = counters[v][i];
    }
}

/* How many of the first `draws` <= 8 integer draws of each vertex from `first` on are surely not 0,
   one after another. Draw i is below `bound` - i. Each cell that is 0 gets its count at `shift`. */
static LG_TARGET void LG_NAME(count_misses)(uint64_t key, uint64_t first, uint32_t round,
                                            uint32_t bound, int draws, int shift, uint64_t *cells) {
    uint64_t ids[LG_GROUP];
    uint32_t words[8][LG_GROUP], counts[LG_GROUP];
    Words missing[LG_GROUP / LG_LANES], misses[LG_GROUP / LG_LANES];
    for (int i = 0; i < LG_GROUP; i++) ids[i] = first + i;
    for (int draw = 0; draw < draws; draw += 4)
        LG_NAME(group_block)(key, ids, round, draw / 4, words + draw);
    for (int v = 0; v < LG_GROUP / LG_LANES; v++) missing[v] = LG_ALL(1), misses[v] = LG_ALL(0);
    for (int draw = 0; draw < draws; draw++, bound--)
        for (int v = 0; v < LG_GROUP / LG_LANES; v++) {
            /* A product that passes 2^32 gives no 0, unless it is rejected. */
            const Words word = LG_AT(words[draw] + v * LG_LANES);
            missing[v] &= (Words)((word > UINT32_MAX / bound) & (word * bound >= bound));
            misses[v] += missing[v];
        }
    for (int v = 0; v < LG_GROUP / LG_LANES; v++) LG_AT(counts + v * LG_LANES) = misses[v];
    for (int i = 0; i < LG_GROUP; i++)
        cells[i] = cells[i] ? cells[i] : (uint64_t)counts[i] << shift;
}

#undef LG_VECTORS
