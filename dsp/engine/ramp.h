/* dsp/engine/ramp.h: how everything glides. A ramp goes from 0 to 1 along a quintic that is flat to the
 * second derivative at both ends, and is a function of the absolute frame, so no glide depends on the block
 * size.
 *
 * A change that arrives during another adds a ramp of its own. Since a later ramp never ends before an
 * earlier one, the sum stays as smooth as one ramp and never leaves the range of the values sent. */
#pragma once

#include "dsp/base.h"

enum {
    MAX_RAMPS = 4
}; /* At once on one value. A further change waits, and then only the last one is made. */
#define NEVER INT64_MAX

struct ramp {
    int64_t start; /* While fresh, counted from the frame at which the audio thread adopts the next graph. */
    uint32_t frames;
    bool fresh;
};

struct ramps {
    uint32_t n;
    struct ramp ramp[MAX_RAMPS];
};

/* Ramp i leads from point i to point i + 1, so point[ramps.n] is the target. */
struct glide {
    struct ramps ramps;
    double point[MAX_RAMPS + 1];
};

/* All of these are for the control thread. */
static inline struct ramp ramp_fresh(int64_t wait, uint32_t frames)
{
    return (struct ramp){ .start = wait, .frames = frames, .fresh = true };
}

/* Once the graph is adopted: pins the ramp to that frame, and lowers *due to its end. */
void ramp_pin(struct ramp *r, int64_t adopted_at, int64_t *due);
bool ramp_is_over(const struct ramp *r, int64_t now);
int64_t ramp_frames_left(const struct ramp *r, int64_t now);

void ramps_pin(struct ramps *r, int64_t adopted_at, int64_t *due);
/* There must be room. Takes longer than `frames` if an earlier ramp does. */
void ramps_add(struct ramps *r, uint32_t frames, int64_t now);
/* Drops the oldest ramp if it is over. */
bool ramps_drop_oldest(struct ramps *r, int64_t now);

static inline struct glide glide_at(double value)
{
    return (struct glide){ .point = { value } };
}

static inline double glide_target(const struct glide *g)
{
    return g->point[g->ramps.n];
}

static inline bool glide_rests_at(const struct glide *g, double value)
{
    return g->ramps.n == 0 && g->point[0] == value;
}

/* Drops what is over and heads for the target, if there is room. Returns whether anything changed. */
bool glide_advance(struct glide *g, double target, uint32_t frames, int64_t now);
