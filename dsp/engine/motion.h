/* dsp/engine/motion.h: whether a change may move a unit in place.
 *
 * Moving keeps the level flat where a crossfade would dip, since two phases mixed cancel. But an allpass
 * stores energy, and gives it up when it is retuned faster than it settles: that is heard as overshoot. So
 * each move has an estimated overshoot, its strain, and a channel may only be under so much of it at once. */
#pragma once

#include "dsp/engine/unit.h"

/* As a share of the level; 0.41 would be 3 dB. */
#define MAX_STRAIN 0.4

/* The time constant of its slowest part, in frames. */
double design_settling(const struct design *d);

/* Whether sweeping could pump up this phaser, so that its states need rescaling as it goes. */
bool phaser_needs_passivity(const struct phaser_design *p);

/* The strain of moving u to w over `frames`; infinite if they differ in shape. */
double motion_strain(const struct unit *u, const struct wish *w, double frames, const struct scene *s);
/* What is left of the strain of u's earlier moves. */
double motion_strain_left(const struct unit *u, int64_t now);
bool motion_has_room(const struct unit *u);
/* false if out of memory. */
bool motion_start(struct unit *u, const struct wish *w, uint32_t frames, struct scene *s);
