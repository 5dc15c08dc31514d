/* conf/touchosc.h: a TouchOSC (Mk2) layout for a rig, made from the table of stage types. Any thread. */
#pragma once

#include "conf/preset.h"

#include <stdatomic.h>

struct touchosc_source {
    const char *title;
    const struct rig *rig; /* It needs no designs. Its values are what the controls show at first. */
    double rate_hz;
    struct preset_list presets;
    size_t n_unfit_presets;
    const atomic_bool *cancelled; /* Or NULL. Another thread may set it, to end the work early. */
};

/* Fills in the presets that a button can load: those that can be read, and name only the rig's channels. On
 * success the caller frees presets.names. */
bool touchosc_find_presets(struct touchosc_source *source, const char *folder, struct error *err);
/* Writes the .tosc file, in constant memory. The same source gives the same bytes. */
bool touchosc_write(FILE *out, const struct touchosc_source *source, struct error *err);

/* The smallest step that a controller's buttons add to a delay, in ms; the others are 10 and 100 times it. 0
 * for a parameter that needs none. */
double touchosc_fine_step(const struct param *p);
