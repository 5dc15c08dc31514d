/* The capture's ring holds all that is to be heard, so listening is only waiting until it has filled. */
#include "daemon/align/parts.h"

#include "daemon/capture.h"
#include "daemon/clock.h"
#include "daemon/log.h"
#include "daemon/worker.h"

#include <ev.h>
#include <stdlib.h>

static const double POLL_S = 0.05;
static const double STALLED_S = 5; /* With no new audio. */

struct listener {
    struct live *live;
    struct worker *worker;
    ev_timer poll;
    char *report;
    bool stopping;

    /* Of the alignment under way, which there is while `answer` is set. */
    struct osc_answer *answer;
    struct listen_request request;
    struct capture *capture;
    size_t frames, heard;
    double heard_at;
    struct outcome *outcome;
    struct job job;
};

static void finish(struct listener *l, const char *text, const char *failure)
{
    ev_timer_stop(live_loop(l->live), &l->poll);
    capture_close(l->capture);
    outcome_free(l->outcome);
    if (failure)
        osc_answer_failed(l->answer, failure);
    else
        osc_answer_done(l->answer, text);
    l->capture = NULL;
    l->outcome = NULL;
    l->answer = NULL;
}

static void solve(void *context)
{
    outcome_solve(((struct listener *)context)->outcome);
}

static void solved(void *context, bool ran)
{
    struct listener *l = context;
    struct error err = { "the daemon is stopping" };
    char *text, *json;
    if (!ran || l->stopping || !outcome_deliver(l->outcome, l->live, &text, &json, &err)) {
        finish(l, NULL, err.text);
        return;
    }
    if (!l->request.dry_run)
        log_info("aligned %s and %s", l->request.names[0], l->request.names[1]);
    free(l->report);
    l->report = json;
    finish(l, text, NULL);
    free(text);
}

static bool check_hearing(struct listener *l, struct error *err)
{
    size_t heard = capture_available(l->capture);
    if (heard > l->heard)
        l->heard_at = clock_now();
    l->heard = heard;
    if (heard < l->frames && capture_ended(l->capture))
        return error_set(err, "listening was cut short: %s", capture_ended(l->capture));
    return clock_now() - l->heard_at < STALLED_S || error_set(err, "no audio is coming from the JACK server");
}

static bool start_solving(struct listener *l, struct error *err)
{
    ev_timer_stop(live_loop(l->live), &l->poll);
    l->outcome = outcome_new(l->live, &l->request, l->capture, l->frames, err);
    if (!l->outcome)
        return false;
    l->job = (struct job){ l, solve, solved };
    worker_add(l->worker, &l->job);
    return true;
}

static void on_poll(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    struct listener *l = timer->data;
    struct error err;
    if (!check_hearing(l, &err) || (l->heard >= l->frames && !start_solving(l, &err)))
        finish(l, NULL, err.text);
}

bool listener_begin(struct listener *l, const struct listen_request *request, struct osc_answer *answer,
                    struct error *err)
{
    if (l->answer)
        return error_set(err, "%s and %s are being aligned; wait for that to end", l->request.names[0],
                         l->request.names[1]);
    if (!outcome_check(l->live, request, err))
        return false;
    const struct rig *rig = live_rig(l->live);
    const struct tap taps[] = { { rig_find_channel(rig, request->names[0]) },
                                { rig_find_channel(rig, request->names[1]) } };
    l->capture = capture_open(l->live, taps, COUNT(taps), request->seconds + 1, err);
    if (!l->capture)
        return false;
    l->answer = answer;
    l->request = *request;
    l->frames = (size_t)(request->seconds * capture_rate(l->capture));
    l->heard = 0;
    l->heard_at = clock_now();
    ev_timer_again(live_loop(l->live), &l->poll);
    return true;
}

const char *listener_report(const struct listener *l)
{
    return l->report;
}

struct listener *listener_new(struct live *live)
{
    struct listener *l = calloc(1, sizeof *l);
    if (!l)
        return NULL;
    l->live = live;
    l->worker = worker_new(live_loop(live), "align");
    ev_timer_init(&l->poll, on_poll, POLL_S, POLL_S);
    l->poll.data = l;
    if (l->worker)
        return l;
    free(l);
    return NULL;
}

void listener_free(struct listener *l)
{
    if (!l)
        return;
    l->stopping = true;
    worker_free(l->worker);
    if (l->answer)
        finish(l, NULL, "the daemon is stopping");
    free(l->report);
    free(l);
}
