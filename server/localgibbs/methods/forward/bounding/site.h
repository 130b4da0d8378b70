/* One update, or the first of a run of them, as a rule sees it. */
#ifndef LG_SITE_H
#define LG_SITE_H

#include <stdint.h>

#define LG_SWEEP_SITES 256 /* the most that one sweep takes */
#define LG_SWEEP_DEGREE 8

typedef struct {
    int32_t offset; /* from the site's cell to the cell that it reads */
    int32_t tag;    /* the rule's own note on that input */
} lg_link;

typedef struct {
    uint32_t *cell;
    const lg_link *links;
    char *notes; /* the rule's own on this site; those of a run's sites follow each other */
    int degree; /* the number of links */
    uint32_t round;
    uint64_t vertex, key;
} lg_site;

/* Sites in adjacent cells that have the same links, and do not read each other. */
typedef struct {
    lg_site first;
    int count;
    uint32_t period; /* from one id to the next */
    int32_t *left;   /* out: the sites that vector code leaves to the scalar rule */
} lg_run;

#endif
