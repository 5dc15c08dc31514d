/* dsp/engine/cost.h: estimates of work, counted in sections at rest in a full vector. */
#pragma once

#include "dsp/engine/step.h"

struct cost {
    double sections; /* Which share lanes with the other channels of a group, or pipeline across them. */
    double phasers;  /* Which take a lane each. */
    double alone;    /* Which a channel does by itself. */
};

/* A channel whose every stage is changing costs up to this many times as much. */
#define COST_OF_CHANGE 8

/* The stages must be prepared. Bypassed ones count, since they may be switched in at any time. */
struct cost cost_of(const struct channel *c);
double cost_total(struct cost c);
/* Times the kernels for a moment. Returns the seconds that one unit of cost takes for one frame. */
double cost_measure(const struct kernels *k, struct workspace *w);
