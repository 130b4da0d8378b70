/* Vector steps that settle the common case of a stateless method without recursion.

   A tile is a box of a lattice with a margin around it. Its cells start unknown, and the last few
   half rounds run forwards in place. A cell gets its state only if every value of its unknown
   neighbors leads to it. Whatever stays unknown is left to the scalar sampler. */
#ifndef LG_TILE_H
#define LG_TILE_H

#include <stdint.h>

#define LG_UNKNOWN UINT32_MAX
#define LG_STENCIL_DEGREE 12

/* A cell is one word in each plane. A method keeps planes of its own after these. */
enum { LG_STATE, LG_ID_LOW, LG_ID_HIGH, LG_FLAGS, LG_SHARED_PLANES };

#define LG_IRREGULAR 0x80000000u /* the stencil or the plain rule does not hold: it stays unknown */
#define LG_MARGIN 1u             /* nobody asked for its state */

/* The cells of one parity, in one round. */
typedef struct {
    uint64_t key;
    uint32_t round;
    int parity, degree;
    uint32_t *cells;
    int count, pitch;               /* a multiple of two vectors; the words between planes */
    int offsets[LG_STENCIL_DEGREE]; /* from a cell to its neighbors, in canonical order */
    int blind;                      /* some neighbors have not been swept yet */
    int *unknown; /* unless NULL, receives the cells that the caller must settle */
} lg_sweep;

#endif
