#include "daemon/live/designer.h"

#include "daemon/live/player.h"
#include "daemon/live/private.h"
#include "daemon/log.h"
#include "daemon/worker.h"

#include <ev.h>
#include <stdlib.h>

/* Recent designs are kept, so that going back and forth between presets is instant. */
enum { N_KEPT = 32, MAX_WAITERS = 1024 };

struct waiter {
    completion *done;
    void *ctx;
};

/* The worker's, from worker_add() to on_designed(). */
struct task {
    struct job job;
    struct stage stage;
    double rate_hz;
    struct error err;
};

struct designer {
    struct live *live;
    struct worker *worker;
    ev_timer wake;
    bool busy, holding, finished;
    struct rig held;
    struct task task;
    struct stage kept[N_KEPT];
    size_t n_made;
    struct waiter waiters[MAX_WAITERS];
    size_t n_waiters;
};

static void recall(const struct designer *d, struct stage *s)
{
    for (size_t i = 0; !s->design && i < N_KEPT; i++)
        if (stage_same_design(s, &d->kept[i]) && stage_is_prepared(&d->kept[i], d->live->rate_hz))
            s->design = design_share(d->kept[i].design);
}

bool designer_prepare(struct designer *d, const struct channel *c, struct stage *s, struct error *err)
{
    const double rate_hz = d->live->rate_hz;
    if (stage_is_prepared(s, rate_hz))
        return true;
    design_drop(s->design);
    s->design = NULL;
    if (!(s->type->slow ? stage_check(s, rate_hz, err) : stage_prepare(s, rate_hz, err)))
        return false;
    recall(d, s);
    live_log_note(c, s);
    return true;
}

void designer_leave_out(struct designer *d, const struct channel *c, struct stage *s, const struct error *why)
{
    design_drop(s->design);
    s->design = design_new(DESIGN_CASCADE, d->live->rate_hz, 0);
    if (!s->design)
        return;
    snprintf(s->design->note, sizeof s->design->note, "left out at %.0f Hz: %.160s", d->live->rate_hz,
             why->text);
    s->design->note_is_warning = true;
    live_log_note(c, s);
}

/* A completion may start an edit that waits in turn, so the list is taken first. */
static void answer_waiters(struct designer *d, const struct error *failure)
{
    struct waiter waiters[MAX_WAITERS];
    const size_t n = d->n_waiters;
    for (size_t i = 0; i < n; i++)
        waiters[i] = d->waiters[i];
    d->n_waiters = 0;
    for (size_t i = 0; i < n; i++)
        waiters[i].done(waiters[i].ctx, failure);
}

/* Hands out the designs that are at hand, and returns the first stage that still lacks one. */
static struct stage *first_lacking(struct designer *d)
{
    struct stage *first = NULL;
    FOR_EACH_STAGE(&d->live->config.rig, c, s)
    {
        if (s->design || !s->type->slow)
            continue;
        recall(d, s);
        live_log_note(c, s);
        if (!s->design && !first)
            first = s;
    }
    return first;
}

static void conclude(struct designer *d, const struct error *failure)
{
    struct live *live = d->live;
    d->busy = false;
    if (failure && d->holding) {
        log_error("a change was taken back: %s", failure->text);
        rig_clear(&live->config.rig);
        live->config.rig = d->held;
        d->held = (struct rig){ 0 };
        live->load = player_estimate_load(live->player, &live->config.rig);
        if (first_lacking(d)) /* Since a change of rate. */
            designer_wake(d);
    }
    designer_drop_hold(d);
    player_touch(live->player);
    player_follow_channels(live->player);
    live_tell_structure(live, NULL);
    answer_waiters(d, failure);
}

static void step(struct designer *d)
{
    struct live *live = d->live;
    struct error err;
    const struct stage *lacking = first_lacking(d);
    if (!lacking) {
        const bool fits = !d->holding || live_admit(live, &err);
        live->load = player_estimate_load(live->player, &live->config.rig);
        conclude(d, fits ? NULL : &err);
    } else if (!worker_jobs(d->worker)) {
        d->task.rate_hz = live->rate_hz;
        if (stage_copy(&d->task.stage, lacking) || error_no_memory(&err))
            worker_add(d->worker, &d->task.job);
        else
            conclude(d, &err);
    }
}

static void run_task(void *ctx)
{
    struct task *t = &((struct designer *)ctx)->task;
    stage_prepare(&t->stage, t->rate_hz, &t->err);
}

static void blame(struct designer *d, struct task *t)
{
    FOR_EACH_STAGE(&d->live->config.rig, c, s)
    {
        if (s->design || t->rate_hz != d->live->rate_hz || !stage_same_design(s, &t->stage))
            continue;
        if (d->holding) {
            live_error_at(c, s, &t->err);
            conclude(d, &t->err);
            return;
        }
        designer_leave_out(d, c, s, &t->err);
    }
}

static void on_designed(void *ctx, bool ran)
{
    struct designer *d = ctx;
    struct task *t = &d->task;
    if (t->stage.design) {
        struct stage *place = &d->kept[d->n_made++ % N_KEPT];
        if (place->type)
            stage_clear(place);
        *place = t->stage;
    } else {
        if (ran && !d->finished)
            blame(d, t);
        stage_clear(&t->stage);
    }
    t->stage = (struct stage){ 0 };
    if (d->busy && !d->finished)
        step(d);
}

static void on_wake(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    struct designer *d = timer->data;
    if (d->busy)
        step(d);
}

void designer_wake(struct designer *d)
{
    if (d->finished)
        return;
    d->busy = true;
    ev_timer_stop(d->live->loop, &d->wake);
    ev_timer_set(&d->wake, 0, 0);
    ev_timer_start(d->live->loop, &d->wake);
}

bool designer_is_busy(const struct designer *d)
{
    return d->busy;
}

bool designer_await(struct designer *d, completion *done, void *ctx)
{
    if (d->n_waiters == MAX_WAITERS || d->finished)
        return false;
    d->waiters[d->n_waiters++] = (struct waiter){ done, ctx };
    return true;
}

bool designer_hold(struct designer *d, const struct rig *rig)
{
    return d->holding = rig_copy(&d->held, rig);
}

void designer_drop_hold(struct designer *d)
{
    rig_clear(&d->held);
    d->holding = false;
}

bool designer_is_holding(const struct designer *d)
{
    return d->holding;
}

const struct rig *designer_heard_rig(const struct designer *d)
{
    return d->holding ? &d->held : &d->live->config.rig;
}

/* A value that does not suit the held stage is heard when the hold ends. */
static void pass_to_stage(struct designer *d, struct channel *c, struct stage *held,
                          const struct change *change)
{
    struct stage s = { 0 };
    if (held->type != change->stage->type || !stage_copy(&s, held))
        return;
    const bool ok =
        stage_set(&s, change->index, &change->stage->values[change->index], d->live->rate_hz, NULL) &&
        designer_prepare(d, c, &s, NULL) && s.design;
    stage_clear(ok ? held : &s);
    if (ok)
        *held = s;
}

void designer_pass(struct designer *d, const struct change *change)
{
    struct channel *c = rig_find_channel(&d->held, change->channel->name);
    struct stage *s = c && change->stage ? channel_find_stage(c, change->stage->name) : NULL;
    if (s)
        pass_to_stage(d, c, s, change);
    else if (c && !change->stage)
        channel_set(c, (enum channel_key)change->index, &change->channel->keys[change->index], NULL);
}

struct designer *designer_new(struct live *live)
{
    struct designer *d = calloc(1, sizeof *d);
    if (!d || !(d->worker = worker_new(live->loop, "design"))) {
        free(d);
        return NULL;
    }
    d->live = live;
    d->task.job = (struct job){ d, run_task, on_designed };
    ev_init(&d->wake, on_wake);
    d->wake.data = d;
    return d;
}

void designer_finish(struct designer *d)
{
    d->finished = true;
    ev_timer_stop(d->live->loop, &d->wake);
    answer_waiters(d, &(struct error){ "the daemon is stopping" });
}

void designer_free(struct designer *d)
{
    if (!d)
        return;
    designer_finish(d);
    worker_free(d->worker);
    designer_drop_hold(d);
    for (size_t i = 0; i < N_KEPT && i < d->n_made; i++)
        stage_clear(&d->kept[i]);
    free(d);
}
