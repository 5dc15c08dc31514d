/* tests/support/programme.h: made-up programme, and what a link can do to it. The caller frees each result.
 */
#pragma once

#include "dsp/base.h"

enum programme_style {
    PROGRAMME_BAND,   /* Bass notes, chords and drums. */
    PROGRAMME_SPEECH, /* Voiced and hissed syllables, with pauses. */
    PROGRAMME_BASS,   /* The band, with the bass 30 dB louder. */
    N_PROGRAMME_STYLES
};

/* How many cases to draw: ALLPASS_SEEDS, or else `usual`. */
uint64_t programme_seeds(uint64_t usual);

/* At an RMS of 0.05, and with nothing near half the sample rate. */
float *programme_make(enum programme_style style, uint64_t seed, size_t frames, double rate_hz);
void programme_add_noise(float *x, size_t frames, double rms, uint64_t seed);
#define PROGRAMME_NOISE 0.0005 /* 40 dB down. */

/* Writes out[first, end): x, late by `lag` samples at frame 0 and by `drift` more with each frame. */
void programme_delay(const float *x, size_t frames, double lag, double drift, float *out, size_t first,
                     size_t end);

/* What one feed has been through. */
struct damage {
    double delay; /* In samples. */
    bool inverted;
    size_t n_sections;
    struct {
        double hz, q; /* First order if q is 0. */
    } sections[3];
    double line_low_hz, line_high_hz; /* Butterworth limits, of second and fourth order; or 0. */
};

/* Two feeds: up to 500 ms apart either way, perhaps inverted, with n_sections between them. */
void damage_draw(uint64_t seed, size_t n_sections, double rate_hz, struct damage out[2]);
double _Complex damage_response(const struct damage *d, double hz, double rate_hz);
/* With noise added. */
float *damage_apply(const struct damage *d, const float *x, size_t frames, double rate_hz, uint64_t seed);
/* The power of the difference between two signals against that of the first, over [first, end), in dB. */
double mismatch_db(const float *a, const float *b, size_t first, size_t end);
