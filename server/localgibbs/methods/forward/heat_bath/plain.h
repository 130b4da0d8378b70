/* What vector code needs to update the plain sites of one scan class: those that have the
   default weights and lie at no end of an axis. */
#ifndef LG_HEAT_PLAIN_H
#define LG_HEAT_PLAIN_H

#include <stdint.h>

#define LG_MOST_COUNTED 15 /* what half a byte holds */
#define LG_NEAR_DEGREE 8   /* every site has room for this many offsets */
#define LG_TABLE_DEGREE 4 /* up to here, a site with weights of its own gets a table */
#define LG_TABLE_BYTES ((1 << LG_TABLE_DEGREE) + 1)
#define LG_SWEEP_CELLS 8192 /* the most that one sweep takes */

typedef struct {
    /* By the number of neighbors in state 1: a fraction whose first two digits are below the first
       of these gives state 1, and one above the second gives state 0. */
    int32_t one_below[LG_MOST_COUNTED + 1], zero_above[LG_MOST_COUNTED + 1];
    uint8_t first_one_below[16], first_zero_above[16]; /* the same for the first digit alone */
    int turn; /* 0 if such neighbors favor state 1, else 4 */
    int degree;
    int any; /* one neighbor in state 1 does what many do, as for hard cores */
    int32_t *offsets; /* from a site's cell to those of its neighbors */
    float *ratios;    /* what a neighbor in state 1, not 0, multiplies the odds by */
} lg_plain;

/* One round of a region. rule.pxd describes the arrays. */
typedef struct {
    uint8_t *cells;
    const uint8_t *frozen, *digits;
    const uint32_t *id_lows, *id_highs;
    /* Both are laid out like the ids. Without `odds` the plain thresholds hold, and without
       `ratios` the plain ratios. */
    const float *odds;   /* of a site whose neighbors are all in state 0 */
    const float *ratios; /* an array for each neighbor */
    uint8_t *tables;     /* NULL, or what weighed.h has made of them */
    int64_t stride;
    uint64_t key;
    uint32_t stream_round, fraction;
} lg_round;

#endif
