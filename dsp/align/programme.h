/* dsp/align/programme.h: aligning two feeds by the programme that they carry. Any thread. */
#pragma once

#include "dsp/align/chain.h"
#include "dsp/align/cross.h"
#include "dsp/align/solve.h"

#define PROGRAMME_MAX_DELAY_S 0.5
/* Two bars of one song come to 0.1, and two microphones in a room to 0.6. */
#define LEAST_COHERENCE 0.3
enum { MIN_COHERENT_BANDS = 6 };

/* The delay of B that matches the feeds to within a few milliseconds, or the reason why there is none:
 * silence, a tone, unrelated feeds, programme that repeats, or a delay beyond max_delay_s. */
bool programme_find_delay(const struct feeds *feeds, double max_delay_s, struct band band, double *delay,
                          struct error *err);

/* How alike the feeds are over a span of A, with this delay of B. */
bool programme_compare(const struct feeds *feeds, struct span span, struct band band, double delay,
                       struct cross_result *result, struct error *err);

struct programme_options {
    struct solve_options solve;
    struct band band;
    double max_delay_s;
    const struct chain *chains; /* Optional: what A and B go through next. The result aligns their ends. */
};

/* Reads the feeds a few times over. Refuses as programme_find_delay() does. */
bool programme_align(const struct feeds *feeds, const struct programme_options *options, struct pair *pair,
                     struct solution *out, struct error *err);
