/* Vector steps that settle the common case of a stateless method without recursion.

   They work in three-valued logic: a site is given its state only if every value of its unknown
   neighbors leads to it. Whatever stays unknown is left to the scalar sampler. */
#ifndef LG_LAYERS_H
#define LG_LAYERS_H

#include <stdint.h>

#define LG_UNKNOWN UINT32_MAX

/* The sites of one parity in one row of a square lattice, in one round. Data are planes of words,
   `pitch` apart. Plane 0 holds states or LG_UNKNOWN, and a method may keep more beside it. */
typedef struct {
    uint64_t key;
    uint32_t round;
    uint64_t row_start;       /* the id of column 0 */
    const uint32_t *columns;  /* two planes: the low and high words of each site's column */
    int count, pitch;
    const uint32_t *earlier[4]; /* the neighbors' half round in canonical order; NULL if unknown */
    int settled;                /* no neighbor is unknown */
    int blind;                  /* every neighbor is unknown */
    uint32_t *out;
    int *unknown;               /* unless NULL, receives unknown places for the caller to settle */
} lg_row;

/* A draw is rejected if the low half of word * q is below the cutoff, 2^32 mod q. */
typedef struct {
    uint32_t q, cutoff;
} lg_colors;

/* A fraction passes if its first digit is below `yes`, and fails if it is above `maybe`. */
typedef struct {
    int32_t yes, maybe;
} lg_threshold;

typedef struct {
    lg_threshold state_0;
    lg_threshold keeps[4][2][2]; /* [neighbor][proposal][neighbor's state] */
} lg_two_states;

#endif
