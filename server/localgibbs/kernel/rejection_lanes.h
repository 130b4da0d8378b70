/* The vector step of rejection, for two states. One block holds the first digits of three tries. */

#include "row_lanes.h"

LG_INLINE Masks LG_NAME(first_digit)(const Words *words, int fraction) {
    return (Masks)(words[fraction / 4] >> 8 * (fraction % 4) & 255);
}

static LG_TARGET int LG_NAME(rejection_row)(const lg_row *given, const lg_two_states *rule) {
    const lg_row row = *given;
    int listed = 0;
    for (int at = 0; at < row.count; at += LG_LANES) {
        if (!row.earlier[0]) {
            LG_AT(row.out + at) = LG_ALL(LG_UNKNOWN);
            continue;
        }
        Words words[4];
        LG_NAME(row_counters)(&row, at, words);
        LG_NAME(philox)(row.key, words);

        /* By try and proposal: every neighbor surely keeps it, or some neighbor surely vetoes it. */
        Masks proposes[3][2], kept[3], vetoed[3];
        for (int try = 0; try < 3; try++) {
            Masks digit = LG_NAME(first_digit)(words, 5 * try);
            proposes[try][0] = digit < rule->state_0.yes;
            proposes[try][1] = digit > rule->state_0.maybe;
            kept[try] = ~(Masks){0};
            vetoed[try] = (Masks){0};
        }
#pragma GCC unroll 4
        for (int j = 0; j < 4; j++) {
            Words state = LG_AT(row.earlier[j] + at);
            Masks may_be[2] = {state != 1, state != 0};
            Words yes[2], maybe[2];
            for (int own = 0; own < 2; own++) {
                /* The state with the lower threshold decides `yes`, the other decides `maybe`. */
                const lg_threshold *keeps = rule->keeps[j][own];
                int strict = keeps[1].yes + keeps[1].maybe < keeps[0].yes + keeps[0].maybe;
                yes[own] = LG_PICK(may_be[strict], LG_ALL(keeps[strict].yes), LG_ALL(keeps[!strict].yes));
                maybe[own] = LG_PICK(may_be[!strict], LG_ALL(keeps[!strict].maybe), LG_ALL(keeps[strict].maybe));
            }
            for (int try = 0; try < 3; try++) {
                Masks digit = LG_NAME(first_digit)(words, 5 * try + 1 + j);
                kept[try] &= digit < (Masks)LG_PICK(proposes[try][1], yes[1], yes[0]);
                vetoed[try] |= digit > (Masks)LG_PICK(proposes[try][1], maybe[1], maybe[0]);
            }
        }
        Masks open = ~(Masks){0}, possible[2] = {{0}, {0}};
        for (int try = 0; try < 3; try++) {
            Masks tie = ~(proposes[try][0] | proposes[try][1]);
            for (int own = 0; own < 2; own++)
                possible[own] |= open & (tie | (proposes[try][own] & ~vetoed[try]));
            open &= ~kept[try];
        }
        Masks unknown = open | (possible[0] & possible[1]);
        LG_AT(row.out + at) = ((Words)possible[1] & 1) | (Words)unknown;
        listed = LG_NAME(list_unknown)(&row, at, unknown, listed);
    }
    return listed;
}
