/* The OSC addresses of alignment. */
#include "daemon/align/align.h"

#include "conf/number.h"
#include "daemon/align/parts.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct align {
    struct live *live;
    struct listener *listener;
    struct trackers *trackers;
    struct correlations *correlations;
};

static bool read_seconds(const struct osc_arg *arg, double rate_hz, double *seconds, struct error *err)
{
    double time = arg->text ? 0 : arg->number;
    bool in_samples = false;
    if (arg->text && *arg->text && !quantity_parse(arg->text, UNIT_MS, &time, &in_samples, err))
        return error_at(err, "the time to listen");
    *seconds = time == 0 ? ALIGN_LISTEN_S : time / (in_samples ? rate_hz : 1000);
    /* Nobody means 5 ms by a bare 5. */
    bool is_bare = !arg->text || !arg->text[strspn(arg->text, " 0123456789.,")];
    if (is_bare && time > 0 && time <= ALIGN_MAX_LISTEN_S)
        *seconds = time;
    return (*seconds >= ALIGN_MIN_LISTEN_S && *seconds <= ALIGN_MAX_LISTEN_S) ||
           error_set(err, "the time to listen is %g s; use %g to %g s", *seconds, ALIGN_MIN_LISTEN_S,
                     ALIGN_MAX_LISTEN_S);
}

static bool read_request(const struct align *a, const struct osc_message *m, struct listen_request *r,
                         struct error *err)
{
    if (m->n_args < 2 || m->n_args > 4 || !m->args[0].text || !m->args[1].text ||
        (m->n_args == 4 && m->args[3].text))
        return error_set(err, "give two channels, then perhaps the time to listen, and 1 for a dry run");
    for (size_t side = 0; side < 2; side++) {
        const struct channel *c = rig_find_channel(live_rig(a->live), m->args[side].text);
        if (!c)
            return error_set(err, "there is no channel \"%.64s\"", m->args[side].text);
        snprintf(r->names[side], NAME_SIZE, "%s", c->name);
    }
    r->seconds = ALIGN_LISTEN_S;
    r->dry_run = m->n_args == 4 && m->args[3].number != 0;
    return m->n_args < 3 || read_seconds(&m->args[2], live_rate(a->live), &r->seconds, err);
}

static void on_align(void *context, const struct osc_message *message, struct osc_answer *answer)
{
    struct align *a = context;
    struct listen_request request;
    struct error err;
    if (!read_request(a, message, &request, &err) || !listener_begin(a->listener, &request, answer, &err))
        osc_answer_failed(answer, err.text);
}

static void on_report(void *context, const struct osc_message *message, struct osc_answer *answer)
{
    (void)message;
    const char *json = listener_report(((struct align *)context)->listener);
    if (json)
        osc_answer_done(answer, json);
    else
        osc_answer_failed(answer, "nothing has been aligned yet");
}

static void write_usual_pairs(struct align *a, FILE *out)
{
    const struct rig *rig = live_rig(a->live);
    size_t n = 0;
    for (const struct channel *c = rig->channels; c < rig->channels + rig->n_channels; c++) {
        const struct channel *reference = tracked_reference(rig, c);
        if (reference && n++ < MAX_CORRELATIONS / 2)
            correlations_write_meter(a->correlations, reference, c, out);
    }
    if (n == 0 && rig->n_channels >= 2)
        correlations_write_meter(a->correlations, &rig->channels[0], &rig->channels[1], out);
}

static void on_meter(void *context, const struct osc_message *message, FILE *out)
{
    struct align *a = context;
    const struct rig *rig = live_rig(a->live);
    if (message->n_args == 2)
        correlations_write_meter(a->correlations, rig_find_channel(rig, message->args[0].text),
                                 rig_find_channel(rig, message->args[1].text), out);
    else
        write_usual_pairs(a, out);
    trackers_write_meter(a->trackers, out);
}

struct align *align_start(struct live *live, struct osc *osc, struct error *err)
{
    struct align *a = malloc(sizeof *a);
    if (a)
        *a = (struct align){ live, listener_new(live), trackers_new(live), correlations_new(live) };
    if (!a || !a->listener || !a->trackers || !a->correlations) {
        align_stop(a);
        error_write(err, "cannot start alignment: out of memory or threads");
        return NULL;
    }
    osc_add_method(osc, "/align", on_align, a);
    osc_add_method(osc, "/align/report", on_report, a);
    osc_add_meter(osc, on_meter, a);
    return a;
}

void align_stop(struct align *a)
{
    if (!a)
        return;
    listener_free(a->listener);
    trackers_free(a->trackers);
    correlations_free(a->correlations);
    free(a);
}
