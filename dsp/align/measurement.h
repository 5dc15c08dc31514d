/* dsp/align/measurement.h: a loudspeaker's measured response, from text or from an impulse response. */
#pragma once

#include "dsp/align/pair.h"

#define MEASUREMENT_MAX_DELAY_S 0.03
enum { IMPULSE_MAX_FRAMES = 1 << 20 };

struct measured {
    double hz, db;
    double phase;     /* In radians. */
    double coherence; /* 1 if unknown; 0 where the analyser had no value. */
};

struct measurement {
    const char *name; /* Borrowed, for messages. */
    struct measured *points;
    size_t n;       /* At least 2, by rising frequency. */
    double arrival; /* When the sound starts, in seconds from the time reference. */
};

/* Once the points are in: unwraps their phase, and finds the arrival. */
bool measurement_finish(struct measurement *m, struct error *err);
void measurement_clear(struct measurement *m);
/* Level and unwrapped phase, on straight lines between the points. false outside them. */
bool measurement_at(const struct measurement *m, double hz, struct measured *out);
/* The level that its loudest third of an octave reaches. */
double measurement_top_db(const struct measurement *m);

/* The whole response, with no window or smoothing. Keeps m->name. Refuses silence. */
bool measurement_from_impulse(struct measurement *m, const float *samples, size_t n, double rate_hz,
                              struct error *err);
/* The frame at which the sound starts. */
size_t impulse_onset(const float *samples, size_t n, double rate_hz);

enum sound_kind {
    SOUND_PROGRAMME,
    SOUND_IMPULSE,
    SOUND_HIT /* One burst, but with no sharp front: a drum, or an impulse response from far away. */
};

enum sound_kind sound_kind_of(const float *samples, size_t n, double rate_hz);

/* Frequencies 1/48 octave apart, with one at 1 kHz: the first in the band. The next is GRID_STEP times it. */
#define GRID_STEP 1.0145453349375237
double grid_first_hz(struct band band);

/* The frequencies of that grid at which the two are within 10 dB. Refuses if there are too few. */
bool pair_from_measurements(struct pair *pair, const struct measurement m[2], struct band band,
                            double max_delay_s, struct error *err);
/* Refuses if delay and polarity fit the pair no better than they would fit random phase. */
bool pair_check_related(const struct pair *pair, const struct measurement m[2], double rate_hz,
                        struct error *err);
