/* conf/fader.h: a value as a fader's position from 0 to 1, and small steps. Only for a path whose parameter
 * param_is_numeric(). */
#pragma once

#include "conf/path.h"

/* The values at the two ends, in the bare unit. A delay's `max`, if given, is the top of its `time`. */
void fader_range(const struct rig *rig, struct path path, double rate_hz, double *low, double *high);
/* Where the path's value lies; 0 or 1 if past an end. */
double fader_position(const struct rig *rig, struct path path, double rate_hz);
/* The value at a position, which is clamped. SCALE_FINE_NEAR_ZERO goes by the cube of the position. */
double fader_value(const struct rig *rig, struct path path, double position, double rate_hz);

/* These clamp to what the stage accepts, so they fail only on a NaN or a parameter that is no number. Setting
 * the position that a value already has leaves it alone, so an echo of feedback changes nothing. */
bool fader_set(struct rig *rig, struct path path, double position, double rate_hz, struct error *err);
bool fader_nudge(struct rig *rig, struct path path, double step, double rate_hz, struct error *err);
