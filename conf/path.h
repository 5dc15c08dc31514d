/* conf/path.h: one value of a rig, known by its path: "left/gain" or "left/eq/freq". OSC, the web page and
 * render's events all set values through here, so they accept and refuse the same things. */
#pragma once

#include "dsp/rig.h"

enum { PATH_TEXT_SIZE = 3 * NAME_SIZE, NO_STAGE = -1 };

/* Indices, so it also holds for a copy of the rig, until a channel or a stage is added or removed. */
struct path {
    size_t channel;
    int stage;    /* Or NO_STAGE, for a channel's key. */
    size_t index; /* An enum channel_key, or as for stage_param(). */
};

/* Keys and parameters match in any letter case. The error suggests what may be meant; pass NULL to save that
 * time. */
bool path_resolve(const struct rig *rig, const char *text, struct path *path, struct error *err);
void path_format(const struct rig *rig, struct path path, char text[PATH_TEXT_SIZE]);
/* Every path, keys before stages: for (struct path p = path_first(); path_exists(rig, p); path_next(rig, &p))
 */
struct path path_first(void);
bool path_exists(const struct rig *rig, struct path path);
void path_next(const struct rig *rig, struct path *path);

const struct param *path_param(const struct rig *rig, struct path path);
const struct value *path_value(const struct rig *rig, struct path path);
double path_number(const struct rig *rig, struct path path, double rate_hz); /* In the bare unit. */

/* These make every quick check (range, the stage's own, cycles), and on failure change nothing. A stage that
 * changed has lost its design: call rig_prepare() afterwards. Errors give the cause, without the path. */
bool path_set(struct rig *rig, struct path path, const struct value *v, double rate_hz, struct error *err);
bool path_set_number(struct rig *rig, struct path path, double number, double rate_hz, struct error *err);
bool path_set_text(struct rig *rig, struct path path, const char *text, double rate_hz, struct error *err);
