/* dsp/align/solve.h: the delay, polarity and allpass sections that bring a pair into phase. Any thread.
 * The same pair always gives the same result: the search is bounded by counting its work, not by a clock. */
#pragma once

#include "dsp/align/pair.h"

#define ALIGN_MAX_Q 3.0
enum { SECTIONS_FOR_MEASUREMENTS = 2, SECTIONS_FOR_PROGRAMME = 8 };

struct solve_options {
    double rate_hz; /* To design the sections for. */
    size_t max_sections;
    double max_q;
    double effort;                 /* Scales the bound on work; 0 means 1, which is under a second. */
    const struct alignment *guess; /* Optional: one more place to start from. */
};

struct solution {
    struct alignment best;
    /* The best with another delay, at least a third of a cycle away, and no more sections. */
    bool has_runner_up;
    struct alignment runner_up;
};

/* The result is never worse than the best delay and polarity alone. Fails only for lack of memory. */
bool align_solve(const struct pair *pair, const struct solve_options *options, struct solution *out,
                 struct error *err);
