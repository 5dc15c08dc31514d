/* dsp/align/flatten.h: the curve that evens out one measurement's group delay. */
#pragma once

#include "dsp/align/measurement.h"
#include "dsp/rig.h"

enum { FLATTEN_MAX_POINTS = 64 };

struct flattening {
    size_t n;
    double hz[FLATTEN_MAX_POINTS];
    double before_ms[FLATTEN_MAX_POINTS], after_ms[FLATTEN_MAX_POINTS]; /* Smoothed group delay. */
    double limit_ms; /* The most that was added, if the measurement called for more; else 0. */
};

/* Where the level is within 20 dB of the top, and inside `within`. Empty if low_hz is not below high_hz. */
struct band flatten_band(const struct measurement *m, struct band within);
/* Gives the channel a phase-eq stage, prepared for the rate, unless the group delay is even already. */
bool flatten(const struct measurement *m, struct band band, double max_delay_s, double rate_hz,
             struct channel *c, struct flattening *out, struct error *err);
double flatten_spread_ms(const double *ms, size_t n);
