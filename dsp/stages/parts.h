/* dsp/stages/parts.h: what several stage types share: the ranges of common parameters, and steps of a design.
 */
#pragma once

#include "dsp/section.h"
#include "dsp/stages/types.h"

#include <math.h>

#define MAX_TIME_MS 10000.0
#define USUAL_HISTORY_MS 500.0

#define RANGE_FREQ                                                                                           \
    .unit = UNIT_HZ, .min = 1, .max = 192000, .fader_min = 20, .fader_max = 20000, .scale = SCALE_LOG
#define RANGE_COUNT .kind = PARAM_WHOLE, .min = 1, .max = 32, .initial = 1, .fader_min = 1, .fader_max = 8
#define RANGE_FEEDBACK .min = -0.999, .max = 0.999, .fader_min = -0.9, .fader_max = 0.9
#define RANGE_G RANGE_FEEDBACK, .initial = 0.6
#define RANGE_ANGLE .unit = UNIT_DEGREE, .min = -360, .max = 360, .fader_min = -180, .fader_max = 180
#define RANGE_SHARE .min = 0, .max = 1, .fader_min = 0, .fader_max = 1
/* The least is one sample at the highest rate. */
#define RANGE_LOOP_TIME                                                                                      \
    .unit = UNIT_MS, .min = 0.0026, .max = MAX_TIME_MS, .initial = 10, .fader_min = 0.125,                   \
    .fader_max = USUAL_HISTORY_MS, .scale = SCALE_FINE_NEAR_ZERO
#define RANGE_SHORT_TIME                                                                                     \
    .unit = UNIT_MS, .min = 0.001, .max = 10, .initial = 0.5, .fader_min = 0.001, .fader_max = 10,           \
    .scale = SCALE_FINE_NEAR_ZERO

/* design_new(), which also sets err. */
struct design *parts_new(enum design_kind kind, double rate_hz, uint32_t n_sections, struct error *err);
/* Adds to the design's note. */
__attribute__((format(printf, 3, 4))) void parts_note(struct design *d, bool is_warning, const char *format,
                                                      ...);
/* hz in cycles per sample. Above MAX_FREQ_RATIO it is held there, with a warning that names it. */
double parts_freq(struct design *d, const char *name, double hz);
/* Fills the design with one section. */
void parts_repeat(struct design *d, struct section section);
/* One comb of `time`, rounded to samples. */
struct design *parts_comb(struct section section, const struct value *time, double rate_hz,
                          struct error *err);
