/* dsp/align/problem.h: the solver's parts. It minimises the sum of weight * sin^2(phase difference / 2),
 * which is the power that the sum of the two signals loses, and needs no unwrapped phase. */
#pragma once

#include "dsp/align/pair.h"

struct range {
    double low, high;
};

struct problem {
    const struct pair *pair;
    double rate_hz;
    struct range hz, q;             /* Of a section. */
    double warped[PAIR_MAX_POINTS]; /* tan(pi f / rate), the analogue frequency of each point. */
    double root_weight[PAIR_MAX_POINTS];
    double work; /* Done so far, in about the time of one multiplication and addition. */
};

struct candidate {
    struct alignment x;
    double cost;
};

/* polish.c */

void problem_init(struct problem *p, const struct pair *pair, double rate_hz, double max_q);
double problem_warp(const struct problem *p, double hz);
double problem_unwarp(const struct problem *p, double warped);
/* Each point's e^(j phase / 2) with x applied. Its sign is arbitrary. */
void problem_half_turns(const struct problem *p, const struct alignment *x, double _Complex *out);
/* The nearest minimum within the bounds. Its cost is infinite if memory ran out. */
struct candidate polish(struct problem *p, const struct alignment *start, bool thorough);

/* simplify.c */

enum { MAX_SIMPLER = ALIGN_MAX_SECTIONS + 2 };

/* x without its section k, which comes first; with half of it; and without it and its opposite. Returns how
 * many. */
size_t simplify(const struct problem *p, const struct alignment *x, size_t k,
                struct alignment out[MAX_SIMPLER]);

/* scan.c: every section of a grid, on either side, against every likely delay and both polarities. */

struct scan;

struct scan *scan_new(struct problem *p, bool with_sections); /* NULL if out of memory. */
void scan_free(struct scan *s);                               /* Accepts NULL. */
/* Both write up to n starts, best first and unlike each other, and return how many. */
size_t scan_delays(const struct scan *s, struct alignment *out, size_t n);
size_t scan_sections(struct scan *s, const struct alignment *from, struct alignment *out, size_t n);
