/* Wolff's single-cluster update of an Ising model, written plainly. */
#include <stdint.h>

/* SplitMix64. */
static uint64_t next(uint64_t *state) {
    uint64_t z = *state += 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
    z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return z ^ z >> 31;
}

/* Flip `clusters` clusters. `neighbors` has a row of `degree` for each of the `sites`, and an edge
   between equal spins joins a cluster with the chance `joining` / 2^64. */
void flip(int8_t *restrict spins, const int32_t *neighbors, int32_t *restrict stack,
          uint64_t *restrict state, int sites, int degree, uint64_t joining, int clusters) {
    while (clusters--) {
        int count = 1, first = stack[0] = next(state) % sites, old = spins[first];
        spins[first] = -old;
        while (count) {
            const int32_t *around = neighbors + degree * stack[--count];
            for (int j = 0; j < degree; j++)
                if (spins[around[j]] == old && next(state) < joining) {
                    spins[around[j]] = -old;
                    stack[count++] = around[j];
                }
        }
    }
}
