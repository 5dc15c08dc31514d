/* dsp/section.h: making one allpass section, and what it does to a sine.
 * Frequencies here are in cycles per sample: hertz over the sample rate. */
#pragma once

#include "dsp/design.h"

/* The bilinear transforms of the analogue sections, pre-warped so that the lag at `freq` is exactly 90 or
 * 180 degrees. 0 < freq < 0.5 and q > 0 keep the poles inside the unit circle. */
struct section section_first(double freq);
struct section section_second(double freq, double q);
/* Their inverses. q is for order 2 only. */
double section_freq(const struct section *s);
double section_q(const struct section *s);

/* The pole radius * e^(j 2 pi freq) and its conjugate. */
struct section section_from_pole(double radius, double freq);
bool section_is_stable(const struct section *s);
/* Makes (order + 1) / 2 stable sections, in order of rising frequency, so that each keeps its place as a
 * design moves. A complex pole stands for its conjugate too, and so counts twice in the order. Reorders the
 * poles. */
void sections_from_poles(long double _Complex *poles, size_t n, struct section *sections);

/* In radians, unwrapped: from 0 at DC down to -order * pi at half the sample rate. */
double section_phase(const struct section *s, double freq);
double section_group_delay(const struct section *s, double freq); /* In samples. */
