/* tests/support/signals.h: test signals, and measures of them. */
#pragma once

#include "dsp/base.h"

/* The caller frees these. */
float *signal_silence(size_t frames);
float *signal_tone(size_t frames, double cycles_per_frame, double phase, double level);
float *signal_noise(size_t frames, uint64_t seed, double level);

/* NaN if there is one. */
double signal_peak(const float *x, size_t frames);
double signal_difference(const float *a, const float *b, size_t frames); /* The largest. */

/* The measure of a click, in dBFS. It skips the first 8 ms, in which its filter settles. */
double peak_above_4k_db(const float *x, size_t frames, double rate_hz);
