/* conf/align_report.h: an alignment in words, the same from apdesign and from the daemon. */
#pragma once

#include "dsp/align/solve.h"

#include <stdio.h>

struct align_report {
    const char *names[2];
    double rate_hz;
    const struct pair *pair;
    const struct solution *solution;
    struct pair_figures before;
    double max_q; /* If the user can raise it; else 0. */
};

void align_report_write(FILE *out, const struct align_report *r);
/* Calls `warn` with each reason to check the result before trusting it. */
void align_report_doubts(const struct align_report *r, void (*warn)(void *context, const char *text),
                         void *context);
