/* daemon/align/parts.h: the three jobs behind daemon/align/align.h. Control thread. Each _new() returns NULL
 * if it runs out of memory or threads, and each _free() accepts NULL. */
#pragma once

#include "daemon/live.h"
#include "daemon/osc/osc.h"

struct capture;

/* planar.c: capture_read() into one buffer for each tap. For the capture's reading thread. */
size_t capture_read_planar(struct capture *capture, float *const *out, size_t n_taps, size_t frames);

/* listen.c: one alignment, from listening to the change of the rig. */

struct listener;

struct listen_request {
    char names[2][NAME_SIZE];
    double seconds;
    bool dry_run;
};

struct listener *listener_new(struct live *live);
void listener_free(struct listener *l);
/* On success it takes over the duty to answer. */
bool listener_begin(struct listener *l, const struct listen_request *request, struct osc_answer *answer,
                    struct error *err);
const char *listener_report(const struct listener *l); /* The last result as JSON, or NULL. */

/* outcome.c: what one alignment came to, as a change of the rig, as text and as JSON. */

struct outcome;

/* Takes what it needs from the rig as it is now. `frames` frames must be waiting in the capture. */
struct outcome *outcome_new(struct live *live, const struct listen_request *request, struct capture *capture,
                            size_t frames, struct error *err);
void outcome_free(struct outcome *o);
void outcome_solve(struct outcome *o); /* Any thread. */
/* Changes the rig, unless it is a dry run. On success the caller frees *text and *json. */
bool outcome_deliver(struct outcome *o, struct live *live, char **text, char **json, struct error *err);
/* Whether the two channels can be aligned as the rig stands. */
bool outcome_check(struct live *live, const struct listen_request *request, struct error *err);

/* tracking.c: the channels that have `track`. */

struct trackers;

struct trackers *trackers_new(struct live *live);
void trackers_free(struct trackers *t);
void trackers_write_meter(const struct trackers *t, FILE *out);

/* tracked_delays.c */

/* What a channel needs against the one that it tracks, as in struct tracker. */
struct tracked_lag {
    bool is_known, inverted;
    double delay;
};

const struct channel *tracked_reference(const struct rig *rig, const struct channel *c); /* Or NULL. */
/* The channel at the end of the `track` keys that start at c: c itself, if it has none. */
const struct channel *tracked_root(const struct rig *rig, const struct channel *c);
/* Sets every hidden delay and polarity. `lags` is by channel. */
void tracked_delays_apply(struct live *live, const struct tracked_lag *lags);

/* correlation.c: the correlation of pairs of outputs, measured for as long as someone asks. */

enum { MAX_CORRELATIONS = 32 }; /* Pairs at once. */

struct correlations;

struct correlations *correlations_new(struct live *live);
void correlations_free(struct correlations *c);
void correlations_write_meter(struct correlations *c, const struct channel *a, const struct channel *b,
                              FILE *out);
