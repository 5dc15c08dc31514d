/* conf/measurement.h: an analyser's text export: rows of frequency, level, phase and perhaps coherence. */
#pragma once

#include "dsp/align/measurement.h"

enum { MAX_MEASUREMENT_BYTES = 64 << 20 };

struct measurement_notes {
    bool no_timing_reference; /* The header says so. */
    bool more_traces;         /* Only the first was read. */
};

/* Borrows `path` as the measurement's name. On success call measurement_clear(). Errors name file and line.
 */
bool measurement_load(struct measurement *m, const char *path, struct measurement_notes *notes,
                      struct error *err);
/* The same from decoded text, which it cuts up. */
bool measurement_parse(struct measurement *m, const char *name, char *text, struct measurement_notes *notes,
                       struct error *err);
