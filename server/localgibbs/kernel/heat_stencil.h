/* What vector code needs to update the plain sites of one parity. */
#ifndef LG_HEAT_STENCIL_H
#define LG_HEAT_STENCIL_H

#include <stdint.h>

#define LG_STENCIL_DEGREE 8

typedef struct {
    /* By the number of neighbors in state 1: first digits below or above these settle a state. */
    uint8_t one_below[16], zero_above[16];
    int turn; /* 0 if such neighbors favor state 1, else 4 */
    int degree;
    int32_t offsets[LG_STENCIL_DEGREE]; /* from a site's cell to those of its neighbors */
} lg_stencil;

#endif
