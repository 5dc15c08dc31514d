/* dsp/response.h: what a design, a channel or a rig does to a steady sine, worked out from the designs that
 * the engine runs. The derivative is carried along, so group delay is exact and needs no second frequency. */
#pragma once

#include "dsp/rig.h"

struct response {
    double _Complex h;
    double _Complex slope; /* dh/dw, with w in radians per second. */
};

double response_db(struct response r);       /* Never below -300. */
double response_degrees(struct response r);  /* From -180 to 180. A delay is negative. */
double response_delay_ms(struct response r); /* Group delay; 0 where there is no signal. */

/* A phaser is taken as standing at its `position`, or at its `phase` if it sweeps at a rate of 0. */
struct response design_response(const struct design *d, double hz);
/* The same, with a phaser standing at `position`, from 0 to 1. */
struct response design_response_at(const struct design *d, double hz, double position);

/* The channel by itself, from what feeds it to its output: the stages that are not bypassed, gain and invert.
 * `mute` is left out, so that a muted channel can be looked at. A stage with no design yet counts as a wire.
 */
struct response channel_response(const struct channel *c, double hz);
/* Every channel's output when all inputs get the same signal, in out[rig->n_channels]. This follows `sum`,
 * where a muted source adds nothing. The rig must have passed rig_check(). */
void rig_response(const struct rig *rig, double hz, struct response *out);
