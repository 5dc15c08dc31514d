/* dsp/align/flatten.h: the curve that evens out one measurement's group delay. */
#pragma once

#include "dsp/align/measurement.h"
#include "dsp/rig.h"

enum { FLATTEN_MAX_POINTS = 64 };

#define FLATTEN_EVEN_MS 0.01 /* A smaller spread of group delay is left alone. */
#define FLATTEN_GOAL 0.2     /* The share of the spread that may be left. */

struct flattening {
    size_t n;
    double hz[FLATTEN_MAX_POINTS];
    double before_ms[FLATTEN_MAX_POINTS], after_ms[FLATTEN_MAX_POINTS]; /* Smoothed group delay. */
    double limit_ms; /* The most delay that could be added. */
};

/* Where the level is within 20 dB of the top, and inside `within`. Empty if low_hz is not below high_hz. */
struct band flatten_band(const struct measurement *m, struct band within);
/* Gives an empty channel a phase-eq stage, prepared for the rate, unless that would gain nothing. */
bool flatten(const struct measurement *m, struct band band, double max_delay_s, double rate_hz,
             struct channel *c, struct flattening *out, struct error *err);
double flatten_spread_ms(const double *ms, size_t n);
