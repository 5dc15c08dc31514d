/* dsp/engine/unit.h: a stage as it is playing. Units outlive graphs: they own the delay memory, and know
 * where in the current graph their filter states are. Control thread only. */
#pragma once

#include "dsp/engine/step.h"

/* A stage that is asked for. */
struct wish {
    char name[NAME_SIZE];
    struct design *design;
    bool bypassed;
    uint16_t cv_slot;
};

/* A delay is two units, so that it keeps recording while it is bypassed or its time changes. Other stages
 * only sound. */
enum role { ROLE_RECORD, ROLE_SOUND };

struct history {
    unsigned refs;
    uint32_t capacity;
    struct ramp whole_from; /* The frame from which it holds the full signal. */
    struct line *line;
};

/* Phasers of equal rate share one of these, which keeps them locked. */
struct lfo {
    unsigned refs;
    double rate, origin; /* The phase at frame 0, in cycles. */
    struct lfo *next;
};

/* Some neighbouring units leave while others come in. Both paths run, from the same input. The incoming
 * path's input is faded in by `onset`, since a cold filter rings at a sudden start. */
struct fade {
    atomic_int gate;
    struct ramp onset, cross;
    bool quick; /* The incoming path settles at once, so `onset` is its whole fade. */
    struct fade *next_dropped;
};

/* Two state values. */
struct cell {
    double *at; /* In the current graph; NULL before the first. */
    bool moving;
};

struct unit {
    char name[NAME_SIZE];
    enum role role;
    /* It moves along these designs; at rest there is only the first. */
    struct ramps ramps;
    struct design *point[MAX_RAMPS + 1];
    /* How much recent moves may overshoot, as of strain_at, and the time constant with which that fades. */
    double strain, strain_frames;
    int64_t strain_at;

    struct fade *fade;
    bool leaving;

    struct history *history;
    struct comb *combs;
    struct lfo *lfo, *lfo_before;
    uint16_t cv_slot;
    struct unit *next_dropped;
    struct cell cells[];
};

/* What all channels share while they are being changed. */
struct scene {
    int64_t now; /* No later than the frame at which the next graph will be adopted. */
    uint32_t glide;
    double rate_hz;
    struct lfo *lfos;
    /* No longer wanted, but in the graph that is playing. */
    struct unit *dropped_units;
    struct fade *dropped_fades;
};

static inline const struct design *unit_design(const struct unit *u)
{
    return u->point[u->ramps.n];
}

/* A delay that sounds reads `history`. A phaser that replaces `before` (or NULL) sweeps on from where that
 * one is. NULL if out of memory. */
struct unit *unit_new(const struct wish *w, enum role role, struct history *history,
                      const struct unit *before, struct scene *s);
void unit_free(struct unit *u); /* For a unit that is in no graph. Accepts NULL. */
void unit_drop(struct unit *u, struct scene *s);

/* The phase at frame 0 that a phaser of this rate would get in place of `before`. */
double lfo_origin(double rate, const struct unit *before, const struct scene *s);
/* Starts a move. There must be room for another ramp. false if out of memory. */
bool unit_move(struct unit *u, struct design *to, uint32_t frames, struct scene *s);
/* Forgets the moves that are over. Returns whether there were any. */
bool unit_settle(struct unit *u, int64_t now);
void unit_pin(struct unit *u, int64_t adopted_at, int64_t *due);

/* Once a graph that was built after they were dropped is playing. */
void scene_free_dropped(struct scene *s);
