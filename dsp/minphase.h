/* dsp/minphase.h: splits a filter into a minimum-phase one of the same magnitude, and an allpass. */
#pragma once

#include "dsp/design.h"
#include "dsp/error.h"
#include "dsp/polynomial.h"

enum { MINPHASE_MAX_COEFFS = POLYNOMIAL_MAX_DEGREE + 1, MINPHASE_MAX_SAMPLES = 1 << 20 };

/* The allpass that was taken out: in series with the result, it gives the filter back. */
struct excess {
    size_t delay; /* In samples. */
    bool inverted;
    size_t n_sections;
    struct section sections[POLYNOMIAL_MAX_DEGREE / 2];
};

/* c[0] + c[1] z^-1 + ..., finite and not all zero. */
struct coefficients {
    size_t n;
    double c[MINPHASE_MAX_COEFFS];
};

/* Reflects the roots from outside the unit circle, in place; leading zeros are roots at infinity. c[0] ends
 * up positive. Roots on the circle stay, and *on_circle is the frequency of one, in cycles per sample, or
 * else -1. Fails if double precision cannot hold the result. */
bool minphase_reflect(struct coefficients *p, struct excess *excess, double *on_circle, struct error *err);

struct minphase_report {
    double magnitude_error; /* The largest, over the response's peak. */
    double excess_error;    /* What the result and the excess in series miss of the original, by RMS. */
    size_t order; /* Of the whole allpass. If sections cannot hold it, the excess is just its delay. */
};

/* The same for an impulse response of at most MINPHASE_MAX_SAMPLES finite samples. Silence stays silence. */
bool minphase_impulse(float *samples, size_t n, struct excess *excess, struct minphase_report *report,
                      struct error *err);
