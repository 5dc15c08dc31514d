/* daemon/live.h: the running rig, as the daemon's front ends see it. Read it here, and change it through
 * daemon/edit.h. All of this is for the control thread, which runs the libev loop.
 *
 * The rig holds what was last asked for, from the moment it is accepted. The sound follows: changes are
 * gathered and handed to the engine once for each turn of the loop, and a slow design joins when it is
 * ready. */
#pragma once

#include "dsp/engine.h"

struct config;
struct ev_loop;
struct live;

struct ev_loop *live_loop(const struct live *live);
/* The [daemon] settings and the rig. Both pointers hold for the daemon's life, but what they point to, a
 * channel's index included, holds only until the next edit. A stage's design is NULL while it is being
 * made, or if it cannot run at the server's rate. */
const struct config *live_config(const struct live *live);
const struct rig *live_rig(const struct live *live);
double live_rate(const struct live *live); /* The server's, its last one, or else DEFAULT_RATE_HZ. */
bool live_is_playing(const struct live *live);

/* One value that is no longer what it was. */
struct change {
    const struct channel *channel;
    const struct stage *stage; /* NULL for a channel key. */
    size_t index;              /* An enum channel_key, or as for stage_param(). */
};

typedef void status_line(void *ctx, const char *key, const char *value);

/* Every callback is optional, and none may edit the rig. `origin` is what the editor gave edit_begin(), and
 * NULL for the daemon's own changes. */
struct observer {
    void *ctx;
    void (*value_changed)(void *ctx, const struct change *change, const void *origin);
    /* Channels or stages came, went or moved, or the config or the rate changed: read everything again. The
     * values of such an edit are not reported one by one. */
    void (*structure_changed)(void *ctx, const void *origin);
    void (*presets_changed)(void *ctx);                           /* One was saved. */
    void (*status)(void *ctx, status_line *line, void *line_ctx); /* To add lines to live_status(). */
    struct observer *next;                                        /* Not the caller's. */
};

void live_observe(struct live *live, struct observer *o); /* Borrows o until live_unobserve(). */
void live_unobserve(struct live *live, struct observer *o);

/* The figures of `apctl status`, a call for each. Only the keys `missing` and `warning` repeat. */
void live_status(struct live *live, status_line *line, void *ctx);

/* Linear peaks over the last 200 ms, and counts since the channel was made. Any number of clients may ask. */
struct engine_meter live_meter(const struct live *live, const struct channel *c);

/* A channel that has `track`, or that another tracks, has a hidden delay before its stages, and a hidden
 * polarity. Neither is ever saved. They glide like any value, outlast a restart of JACK, and are forgotten
 * when the tracking ends. */
#define MAX_TRACKING_MS 1100.0
struct tracking {
    double delay_ms;
    bool inverted;
};

bool live_is_tracked(const struct live *live, const struct channel *c);
struct tracking live_tracking(const struct live *live, const struct channel *c);
/* Clamps the delay. Calls in one turn of the loop start on the same sample. */
void live_set_tracking(struct live *live, const struct channel *c, struct tracking t);

/* The end of something that took time. `failure` is NULL if it went well. Called once, from the loop, or with
 * a failure when the daemon stops, which is before the front ends are stopped. */
typedef void completion(void *ctx, const struct error *failure);
