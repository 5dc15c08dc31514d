/* dsp/stages/curve.h: a group-delay curve, and the design of sections that follow it.
 * Frequencies are in cycles per sample and delays in samples, so the area under a curve counts cycles of
 * phase. */
#pragma once

#include "dsp/design.h"

enum { CURVE_MAX_POINTS = 1024, CURVE_MAX_SECTIONS = 512 };

/* A curve counts as met when the error is at most this share of its span. */
#define CURVE_MET 0.05

struct curve_point {
    double freq, delay;
};

/* Straight lines over log frequency, and level beyond the ends. */
struct curve {
    size_t n;
    struct curve_point points[CURVE_MAX_POINTS];
};

double curve_at(const struct curve *c, double freq);
double curve_lowest(const struct curve *c);
double curve_highest(const struct curve *c);
/* From lowest to highest; for a level curve, a fifth of its height. Never 0. */
double curve_span(const struct curve *c);
/* Ends the curve at `top`, and returns whether it went further. Fewer than two points may be left. */
bool curve_cut(struct curve *c, double top);

struct curve_result {
    double constant, error; /* The group delay is the curve plus constant, give or take error. */
    uint32_t n_sections;
    struct section sections[CURVE_MAX_SECTIONS];
};

/* Takes up to about a second, and always gives the same result. false if out of memory. */
bool curve_design(const struct curve *c, double rate_hz, struct curve_result *result);
