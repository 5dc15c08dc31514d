/* dsp/align/tracker.h: following the delay between two feeds that drifts or jumps. One thread at a time. */
#pragma once

#include "dsp/align/programme.h"

/* How often to step, and how much programme each step is given. With less, a loop could pass for a match. */
#define TRACKER_STEP_S 0.2
#define TRACKER_HISTORY_S 1.6

enum { TRACKER_READINGS = 14 };

enum tracker_state {
    TRACKER_LISTENING, /* It has never locked. */
    TRACKER_LOCKED,
    TRACKER_HOLDING /* There is nothing to go by, so the delay stays. */
};

struct tracker_reading {
    double time, delay; /* In seconds. */
    bool inverted;
    double doubt;       /* How far off the delay may be. */
    bool is_clean;      /* Delay and polarity explain the whole difference. */
    double input_delay; /* As `delay`, without the group delay of the chains. */
    double evidence;
};

/* Zeroed, it is listening. */
struct tracker {
    enum tracker_state state;
    /* What B needs for the ends of the two chains to match, apart from their delay stages and `invert`: the
     * caller can allow for those the moment that they change. */
    double delay;
    bool inverted;

    size_t n_readings, n_steps;
    struct tracker_reading readings[TRACKER_READINGS]; /* Newest first. */
};

/* `recent` holds the last TRACKER_HISTORY_S of both feeds, up to the time `now`. */
void tracker_step(struct tracker *t, const struct feeds *recent, double now, const struct chain chains[2]);
/* After a gap in the feeds: keeps the delay, and forgets the drift. */
void tracker_interrupt(struct tracker *t);
