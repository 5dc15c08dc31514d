/* tests/support/formula.h: each stage's transfer function, straight from its definition and in long double.
 * It shares no code with the designs, and factors nothing. */
#pragma once

#include "dsp/stage.h"

#include <complex.h>

/* At any z on or outside the unit circle. A phaser stands at its `position`; a diffuser takes its lengths
 * from the stage's design. `rotate` and `phase-eq` have figures to meet in place of a formula, and fail the
 * test. */
long double complex formula_at(const struct stage *s, long double complex z, double rate_hz);
/* The same on the unit circle. */
long double complex formula_response(const struct stage *s, double hz, double rate_hz);

/* A prepared stage from its text, such as "allpass2 freq=85". It holds until eight more have been made. */
__attribute__((format(printf, 2, 3))) const struct stage *stage_from(double rate_hz, const char *format, ...);
/* Why that text is refused by the quick checks; it fails the test if it is not. Holds until the next call. */
const char *stage_refusal(const char *text);
