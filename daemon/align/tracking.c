/* A timer hands the newest audio and the trackers to a worker, and applies what comes back. While the worker
 * has them, the control thread touches only each link's names and its `lag` and `state`. */
#include "daemon/align/parts.h"

#include "daemon/capture.h"
#include "daemon/log.h"
#include "daemon/worker.h"
#include "dsp/align/tracker.h"

#include <ev.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double RING_S = 3;
/* More links than this take turns, so that a step ends long before the ring is full. */
enum { LINKS_PER_STEP = 16 };

struct link {
    char names[2][NAME_SIZE]; /* The reference, and the channel that tracks it. */
    struct tracked_lag lag;
    enum tracker_state state;
    size_t taps[2];
    struct chain chains[2];
    struct tracker tracker;
};

/* The last TRACKER_HISTORY_S of each tap. */
struct history {
    struct capture *capture;
    size_t n_taps, frames;
    uint64_t heard;
    float *samples[MAX_CHANNELS];
};

struct trackers {
    struct live *live;
    struct worker *worker;
    struct observer observer;
    ev_timer timer;
    struct job job;
    bool stopping;
    struct link *links;
    size_t n_links, next_link;
    struct history history;
};

static void history_close(struct history *h)
{
    capture_close(h->capture);
    for (size_t tap = 0; tap < h->n_taps; tap++)
        free(h->samples[tap]);
    *h = (struct history){ 0 };
}

static bool history_open(struct history *h, struct live *live, const struct tap *taps, size_t n_taps)
{
    h->capture = capture_open(live, taps, n_taps, RING_S, NULL);
    if (!h->capture)
        return false;
    h->frames = (size_t)(TRACKER_HISTORY_S * capture_rate(h->capture));
    for (; h->n_taps < n_taps; h->n_taps++) {
        h->samples[h->n_taps] = calloc(h->frames, sizeof(float));
        if (!h->samples[h->n_taps]) {
            history_close(h);
            return false;
        }
    }
    return true;
}

/* Returns whether there is a whole history, with something new in it. */
static bool history_update(struct history *h)
{
    size_t waiting = capture_available(h->capture);
    for (size_t left = waiting; left > 0;) {
        size_t fresh = left < h->frames ? left : h->frames;
        float *ends[MAX_CHANNELS];
        for (size_t tap = 0; tap < h->n_taps; tap++) {
            memmove(h->samples[tap], h->samples[tap] + fresh, (h->frames - fresh) * sizeof(float));
            ends[tap] = h->samples[tap] + h->frames - fresh;
        }
        h->heard += capture_read_planar(h->capture, ends, h->n_taps, fresh);
        left -= fresh;
    }
    return waiting > 0 && h->heard >= h->frames;
}

static void step(void *context)
{
    struct trackers *t = context;
    struct history *h = &t->history;
    if (!history_update(h))
        return;
    for (size_t k = 0; k < t->n_links && k < LINKS_PER_STEP; k++) {
        struct link *l = &t->links[t->next_link++ % t->n_links];
        struct feeds recent = { .rate_hz = capture_rate(h->capture) };
        for (size_t side = 0; side < 2; side++)
            recent.side[side] =
                (struct feed){ l->names[side], (int64_t)h->frames, h->samples[l->taps[side]] };
        tracker_step(&l->tracker, &recent, (double)h->heard / recent.rate_hz, l->chains);
    }
}

static struct link *find_link(const struct trackers *t, const struct channel *c)
{
    const struct channel *reference = tracked_reference(live_rig(t->live), c);
    for (size_t k = 0; reference && k < t->n_links; k++)
        if (strcmp(t->links[k].names[SIDE_B], c->name) == 0)
            return strcmp(t->links[k].names[SIDE_A], reference->name) == 0 ? &t->links[k] : NULL;
    return NULL;
}

static void apply(struct trackers *t)
{
    const struct rig *rig = live_rig(t->live);
    struct tracked_lag lags[MAX_CHANNELS] = { 0 };
    for (size_t i = 0; i < rig->n_channels; i++) {
        const struct link *l = find_link(t, &rig->channels[i]);
        if (l)
            lags[i] = l->lag;
    }
    tracked_delays_apply(t->live, lags);
}

static void stepped(void *context, bool ran)
{
    struct trackers *t = context;
    if (!ran || t->stopping)
        return;
    const double worth_a_line_s = 0.001;
    for (size_t k = 0; k < t->n_links; k++) {
        struct link *l = &t->links[k];
        struct tracked_lag lag = { l->tracker.state != TRACKER_LISTENING, l->tracker.inverted,
                                   l->tracker.delay };
        if (lag.is_known != l->lag.is_known || fabs(lag.delay - l->lag.delay) > worth_a_line_s)
            log_info("%s tracks %s, and is %.3f ms %s", l->names[SIDE_B], l->names[SIDE_A],
                     1000 * fabs(lag.delay), lag.delay > 0 ? "early" : "late");
        l->lag = lag;
        l->state = l->tracker.state;
    }
    apply(t);
}

static void free_links(struct link *links, size_t n)
{
    for (size_t k = 0; k < n; k++) {
        chain_clear(&links[k].chains[SIDE_A]);
        chain_clear(&links[k].chains[SIDE_B]);
    }
    free(links);
}

static bool make_link(const struct trackers *t, const struct channel *c, struct link *l)
{
    const struct link *old = find_link(t, c);
    if (old)
        *l = (struct link){ .lag = old->lag,
                            .state = old->state,
                            .taps = { old->taps[0], old->taps[1] },
                            .tracker = old->tracker };
    const struct channel *ends[] = { tracked_reference(live_rig(t->live), c), c };
    for (size_t side = 0; side < 2; side++) {
        snprintf(l->names[side], NAME_SIZE, "%s", ends[side]->name);
        if (!chain_copy(&l->chains[side], ends[side], live_rate(t->live), true))
            return false;
    }
    return true;
}

/* Makes the links anew from the rig. Those that were there before keep what they know. */
static bool update_links(struct trackers *t)
{
    const struct rig *rig = live_rig(t->live);
    size_t n = 0, n_kept = 0;
    for (size_t i = 0; i < rig->n_channels; i++) {
        n += tracked_reference(rig, &rig->channels[i]) != NULL;
        n_kept += find_link(t, &rig->channels[i]) != NULL;
    }
    struct link *links = calloc(n + 1, sizeof *links), *next = links;
    bool ok = links != NULL;
    for (size_t i = 0; ok && i < rig->n_channels; i++)
        if (tracked_reference(rig, &rig->channels[i]))
            ok = make_link(t, &rig->channels[i], next++);
    if (!ok) {
        free_links(links, links ? n : 0);
        return false;
    }
    if (n != t->n_links || n != n_kept)
        history_close(&t->history);
    free_links(t->links, t->n_links);
    t->links = links;
    t->n_links = n;
    return true;
}

static bool start_listening(struct trackers *t)
{
    struct tap taps[MAX_CHANNELS] = { 0 };
    size_t n_taps = 0;
    for (struct link *l = t->links; l < t->links + t->n_links; l++) {
        tracker_interrupt(&l->tracker);
        l->state = l->tracker.state;
        for (size_t side = 0; side < 2; side++) {
            const struct channel *c = rig_find_channel(live_rig(t->live), l->names[side]);
            size_t tap = 0;
            while (tap < n_taps && taps[tap].channel != c)
                tap++;
            if (tap == n_taps)
                taps[n_taps++] = (struct tap){ c };
            l->taps[side] = tap;
        }
    }
    return history_open(&t->history, t->live, taps, n_taps);
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)events;
    struct trackers *t = timer->data;
    /* Anew at each step, since a slow design joins its stage unannounced. */
    if (worker_jobs(t->worker) > 0 || !update_links(t))
        return;
    if (t->history.capture && capture_ended(t->history.capture))
        history_close(&t->history);
    if (t->n_links == 0)
        ev_timer_stop(loop, timer);
    else if (t->history.capture || start_listening(t))
        worker_add(t->worker, &t->job);
}

/* A change of the user's own delay or polarity is made up for on the same sample. */
static void on_structure(void *context, const void *origin)
{
    (void)origin;
    struct trackers *t = context;
    if (t->n_links > 0)
        apply(t);
    if (!ev_is_active(&t->timer)) {
        ev_timer_set(&t->timer, 0, TRACKER_STEP_S);
        ev_timer_start(live_loop(t->live), &t->timer);
    }
}

static void on_value(void *context, const struct change *change, const void *origin)
{
    const struct trackers *t = context;
    if ((!change->stage && change->index == KEY_TRACK) ||
        (t->n_links > 0 && live_is_tracked(t->live, change->channel)))
        on_structure(context, origin);
}

void trackers_write_meter(const struct trackers *t, FILE *out)
{
    static const char *const states[] = {
        [TRACKER_LISTENING] = "listening", [TRACKER_LOCKED] = "locked", [TRACKER_HOLDING] = "holding"
    };
    const struct rig *rig = live_rig(t->live);
    for (const struct channel *c = rig->channels; c < rig->channels + rig->n_channels; c++) {
        const struct link *l = find_link(t, c);
        if (tracked_reference(rig, c))
            fprintf(out, "track %s %.3f ms %s\n", c->name, l ? 0 - 1000 * l->lag.delay : 0,
                    states[l ? l->state : TRACKER_LISTENING]);
    }
}

struct trackers *trackers_new(struct live *live)
{
    struct trackers *t = calloc(1, sizeof *t);
    if (t)
        t->worker = worker_new(live_loop(live), "track");
    if (!t || !t->worker) {
        free(t);
        return NULL;
    }
    t->live = live;
    t->job = (struct job){ t, step, stepped };
    t->observer = (struct observer){ t, on_value, on_structure };
    ev_init(&t->timer, on_timer);
    t->timer.data = t;
    live_observe(live, &t->observer);
    on_structure(t, NULL);
    return t;
}

void trackers_free(struct trackers *t)
{
    if (!t)
        return;
    t->stopping = true;
    live_unobserve(t->live, &t->observer);
    ev_timer_stop(live_loop(t->live), &t->timer);
    worker_free(t->worker);
    history_close(&t->history);
    free_links(t->links, t->n_links);
    free(t);
}
