/* dsp/stages/fraction.h: an allpass that delays by a fractional number of samples. */
#pragma once

#include "dsp/design.h"

enum { FRACTION_MAX_ORDER = 16 };

/* Writes (order + 1) / 2 sections. `samples` is within 0.5 of the order; for order 1, anywhere above 0. */
void fraction_design(uint32_t order, double samples, struct section *sections);
