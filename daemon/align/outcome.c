/* The inputs are measured, but the outputs must match, so the user's own stages count as part of the
 * difference. Stages from an earlier alignment do not, since they are about to be replaced. */
#include "daemon/align/parts.h"

#include "conf/align_report.h"
#include "daemon/capture.h"
#include "daemon/edit.h"
#include "dsp/align/programme.h"

#include <cJSON.h>
#include <math.h>
#include <stdlib.h>

struct outcome {
    struct listen_request request;
    struct capture *capture;
    size_t frames;
    double rate_hz;
    struct chain own[2], whole[2]; /* Without and with the stages of an earlier alignment. */
    bool is_tracked;
    struct alignment tracking; /* What tracking does now. */

    bool solved;
    struct error err;
    struct pair pair, before;
    struct solution solution;
};

/* Whether c's input depends on the output of `source`, through sums. */
static bool is_fed_by(const struct rig *rig, const struct channel *c, const struct channel *source)
{
    bool seen[MAX_CHANNELS] = { false };
    size_t queue[MAX_CHANNELS + 1] = { (size_t)(c - rig->channels) }, n = 1;
    for (size_t at = 0; at < n; at++) {
        size_t sources[MAX_CHANNELS], n_sources = rig_sum_sources(rig, &rig->channels[queue[at]], sources);
        for (size_t k = 0; k < n_sources; k++)
            if (!seen[sources[k]]) {
                seen[sources[k]] = true;
                queue[n++] = sources[k];
            }
    }
    return seen[source - rig->channels];
}

static bool check_side(struct live *live, const struct channel *c, const struct channel *other,
                       struct error *err)
{
    const struct rig *rig = live_rig(live);
    if (c->keys[KEY_BYPASS].number != 0)
        return error_set(err, "%s is bypassed, so new stages would not be heard", c->name);
    if (is_fed_by(rig, c, other))
        return error_set(err, "%s is fed by %s, and would move with it", c->name, other->name);
    return !live_is_tracked(live, c) || tracked_root(rig, c) == tracked_root(rig, other) ||
           error_set(err, "%s is being tracked with another channel, which would undo the alignment",
                     c->name);
}

bool outcome_check(struct live *live, const struct listen_request *request, struct error *err)
{
    const struct channel *a = rig_find_channel(live_rig(live), request->names[SIDE_A]);
    const struct channel *b = rig_find_channel(live_rig(live), request->names[SIDE_B]);
    if (!a || !b)
        return error_set(err, "%s has been removed", request->names[a ? SIDE_B : SIDE_A]);
    if (a == b)
        return error_set(err, "give two different channels");
    return check_side(live, a, b, err) && check_side(live, b, a, err);
}

void outcome_free(struct outcome *o)
{
    if (!o)
        return;
    for (size_t side = 0; side < 2; side++) {
        chain_clear(&o->own[side]);
        chain_clear(&o->whole[side]);
    }
    free(o);
}

static bool take_channels(struct outcome *o, struct live *live)
{
    for (size_t side = 0; side < 2; side++) {
        const struct channel *c = rig_find_channel(live_rig(live), o->request.names[side]);
        if (!chain_copy(&o->own[side], c, o->rate_hz, false) ||
            !chain_copy(&o->whole[side], c, o->rate_hz, true))
            return false;
        o->is_tracked = live_is_tracked(live, c);
        struct tracking now = live_tracking(live, c);
        o->tracking.delay += (side == SIDE_B ? now.delay_ms : -now.delay_ms) / 1000;
        o->tracking.inverted ^= now.inverted;
    }
    return true;
}

struct outcome *outcome_new(struct live *live, const struct listen_request *request, struct capture *capture,
                            size_t frames, struct error *err)
{
    if (!outcome_check(live, request, err))
        return NULL;
    struct outcome *o = malloc(sizeof *o);
    if (o)
        *o = (struct outcome){ *request, capture, frames, capture_rate(capture) };
    if (o && take_channels(o, live))
        return o;
    outcome_free(o);
    (void)error_no_memory(err);
    return NULL;
}

static bool solve(struct outcome *o, float *const samples[2])
{
    capture_read_planar(o->capture, samples, 2, o->frames);
    char names[2][NAME_SIZE + 16];
    struct feeds feeds = { .rate_hz = o->rate_hz };
    for (size_t side = 0; side < 2; side++) {
        snprintf(names[side], sizeof names[side], "the input of %s", o->request.names[side]);
        feeds.side[side] = (struct feed){ names[side], (int64_t)o->frames, samples[side] };
    }
    struct programme_options options = { { o->rate_hz, SECTIONS_FOR_PROGRAMME, ALIGN_MAX_Q },
                                         { ALIGN_LOW_HZ, ALIGN_HIGH_HZ },
                                         PROGRAMME_MAX_DELAY_S,
                                         o->own };
    if (!programme_align(&feeds, &options, &o->pair, &o->solution, &o->err))
        return false;
    alignment_tidy(&o->solution.best, o->rate_hz);
    o->before = o->pair;
    pair_add_chains(&o->before, (struct chain[]){ o->own[SIDE_B], o->own[SIDE_A] }); /* Takes them out. */
    pair_add_chains(&o->before, o->whole);
    return true;
}

void outcome_solve(struct outcome *o)
{
    float *samples[2] = { calloc(o->frames, sizeof(float)), calloc(o->frames, sizeof(float)) };
    o->solved = ((samples[0] && samples[1]) || error_no_memory(&o->err)) && solve(o, samples);
    free(samples[0]);
    free(samples[1]);
}

static bool write_channel(const struct outcome *o, struct live *live, struct edit *edit, enum side side,
                          struct error *err)
{
    const struct channel *c = rig_find_channel(live_rig(live), o->request.names[side]);
    struct chain now;
    bool is_same = chain_copy(&now, c, o->rate_hz, false) && chain_equal(&now, &o->own[side]);
    chain_clear(&now);
    if (!is_same || live_rate(live) != o->rate_hz)
        return error_set(err, "%s was changed while it was being aligned; try again", c->name);
    struct alignment x = o->solution.best;
    if (o->is_tracked)
        x.delay = 0;
    struct channel *changed = edit_channel(edit, c, err);
    return changed && alignment_write(&x, side, o->rate_hz, changed, err);
}

static bool apply(const struct outcome *o, struct live *live, struct error *err)
{
    if (!outcome_check(live, &o->request, err))
        return false;
    struct edit *edit = edit_begin(live, NULL);
    if (write_channel(o, live, edit, SIDE_A, err) && write_channel(o, live, edit, SIDE_B, err))
        return edit_commit(edit, err) != EDIT_REFUSED;
    edit_abort(edit);
    return false;
}

static void write_warning(void *out, const char *text)
{
    fprintf(out, "warning           %s\n", text);
}

static char *format_text(const struct outcome *o)
{
    struct align_report report = { { o->request.names[SIDE_A], o->request.names[SIDE_B] },
                                   o->rate_hz,
                                   &o->pair,
                                   &o->solution,
                                   pair_figures(&o->before, &o->tracking, o->rate_hz) };
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    align_report_write(out, &report);
    align_report_doubts(&report, write_warning, out);
    if (o->own[SIDE_A].has_effects || o->own[SIDE_B].has_effects)
        write_warning(out, "moving and echoing stages have no one phase, and were not counted");
    fprintf(out, "applied           %s\n",
            o->request.dry_run ? "no: this was a dry run"
            : o->is_tracked    ? "yes, but for the delay, which is left to tracking"
                               : "yes");
    fclose(out);
    return text;
}

static double hundredths(double x)
{
    return round(100 * x) / 100;
}

static void add_state(cJSON *json, const char *figures_key, const char *curve_key, const struct pair *pair,
                      const struct alignment *x, double rate_hz)
{
    struct pair_figures f = pair_figures(pair, x, rate_hz);
    cJSON *figures = cJSON_AddObjectToObject(json, figures_key);
    cJSON_AddNumberToObject(figures, "degrees", hundredths(f.degrees));
    cJSON_AddNumberToObject(figures, "loss_db", hundredths(f.loss_db));
    cJSON *curve = cJSON_AddArrayToObject(json, curve_key);
    for (const struct pair_point *p = pair->points; curve && p < pair->points + pair->n; p++)
        cJSON_AddItemToArray(curve,
                             cJSON_CreateNumber(hundredths(pair_residual(p, x, rate_hz) * 180 / M_PI)));
}

static char *format_json(const struct outcome *o, const char *text)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddStringToObject(json, "a", o->request.names[SIDE_A]);
    cJSON_AddStringToObject(json, "b", o->request.names[SIDE_B]);
    cJSON_AddBoolToObject(json, "applied", !o->request.dry_run);
    cJSON_AddStringToObject(json, "text", text);
    cJSON *hz = cJSON_AddArrayToObject(json, "hz");
    for (size_t i = 0; hz && i < o->pair.n; i++)
        cJSON_AddItemToArray(hz, cJSON_CreateNumber(hundredths(o->pair.points[i].hz)));
    add_state(json, "before", "before_degrees", &o->before, &o->tracking, o->rate_hz);
    add_state(json, "after", "after_degrees", &o->pair, &o->solution.best, o->rate_hz);
    char *printed = cJSON_PrintUnformatted(json);
    cJSON_Delete(json);
    return printed;
}

bool outcome_deliver(struct outcome *o, struct live *live, char **text, char **json, struct error *err)
{
    if (!o->solved)
        return error_set(err, "%s", o->err.text);
    *text = format_text(o);
    *json = *text ? format_json(o, *text) : NULL;
    if ((*json || error_no_memory(err)) && (o->request.dry_run || apply(o, live, err)))
        return true;
    free(*text);
    free(*json);
    return false;
}
