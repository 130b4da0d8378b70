/* The vector step of rejection, for two states. One block holds the first digits of three tries. */

#include "row_lanes.h"

/* Planes 1 to 4 receive each site's block. */
LG_INLINE void LG_NAME(draw_blocks)(const lg_row *row) {
    StepKeys keys;
    LG_NAME(expand_key)(row->key, &keys);
    for (int at = 0; at < row->count; at += 2 * LG_LANES) {
        Words counters[2][4];
        Products chains[4][4];
        LG_NAME(row_counters)(row, at, counters);
        LG_NAME(philox_chains)(&keys, 2, counters, chains);
        for (int vector = 0; vector < 2; vector++)
            for (int i = 0; i < 4; i++)
                LG_AT(row->out + (1 + i) * row->pitch + at + vector * LG_LANES) =
                    LG_NAME(low_halves)(chains[2 * vector][i], chains[2 * vector + 1][i]);
    }
}

/* Each lane holds the four neighbors of a site as four bytes, so one operation serves them all. */
#define Bytes LG_NAME(Bytes)
typedef uint8_t Bytes __attribute__((vector_size(4 * LG_LANES)));

static LG_TARGET int LG_NAME(rejection_row)(const lg_row *given, const lg_two_states *rule) {
    const lg_row row = *given;
    if (!row.earlier[0]) return 0;
    LG_NAME(draw_blocks)(&row);

    /* By proposal and neighbor's state: the least digit that may veto and the least that must.
       A byte cannot hold 256, so `on` is cleared where no digit does. */
    Words least[2][2][2], on[2][2][2];
    for (int own = 0; own < 2; own++)
        for (int theirs = 0; theirs < 2; theirs++)
            for (int must = 0; must < 2; must++) {
                uint32_t digits = 0, present = 0;
                for (int j = 0; j < 4; j++) {
                    lg_threshold keeps = rule->keeps[j][own][theirs];
                    uint32_t first = must ? keeps.maybe + 1 : keeps.yes;
                    digits |= (first & 255) << 8 * j;
                    present |= (first < 256 ? 255u : 0) << 8 * j;
                }
                least[own][theirs][must] = LG_ALL(digits);
                on[own][theirs][must] = LG_ALL(present);
            }
    const lg_threshold state_0 = rule->state_0;

    int listed = 0;
    for (int at = 0; at < row.count; at += LG_LANES) {
        Words words[4], around = {0};
        for (int j = 0; j < 4; j++) {
            words[j] = LG_AT(row.out + (1 + j) * row.pitch + at);
            around |= (LG_AT(row.earlier[j] + at) & 255) << 8 * j;
        }
        Words is[2] = {(Words)((Bytes)around == 0), (Words)((Bytes)around == 1)};
        Masks open = ~(Masks){0}, possible[2] = {{0}, {0}};
#pragma GCC unroll 3
        for (int try = 0; try < 3; try++) {
            Masks digit = (Masks)(words[try] >> 8 * try & 255);
            Bytes digits = (Bytes)(words[try] >> 8 * (try + 1) | words[try + 1] << 8 * (3 - try));
            Masks proposes[2] = {digit < state_0.yes, digit > state_0.maybe};
            Words vetoes[2][2]; /* [the neighbor's state][must] */
            for (int theirs = 0; theirs < 2; theirs++)
                for (int must = 0; must < 2; must++) {
                    Masks one = proposes[1];
                    Words from = LG_PICK(one, least[1][theirs][must], least[0][theirs][must]);
                    Words any = LG_PICK(one, on[1][theirs][must], on[0][theirs][must]);
                    vetoes[theirs][must] = (Words)(digits >= (Bytes)from) & any;
                }
            Masks kept = ((vetoes[0][0] & ~is[1]) | (vetoes[1][0] & ~is[0])) == 0;
            Masks alive = ((vetoes[0][1] | is[1]) & (vetoes[1][1] | is[0])) == 0;
            Masks tie = ~(proposes[0] | proposes[1]);
            for (int own = 0; own < 2; own++)
                possible[own] |= open & (tie | (proposes[own] & alive));
            open &= ~kept;
        }
        Masks unknown = open | (possible[0] & possible[1]);
        LG_AT(row.out + at) = ((Words)possible[1] & 1) | (Words)unknown;
        listed = LG_NAME(list_unknown)(&row, at, unknown, listed);
    }
    return listed;
}
