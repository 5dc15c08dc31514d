#include "daemon/web/curves.h"

#include "daemon/clock.h"
#include "daemon/web/json.h"
#include "daemon/worker.h"
#include "dsp/response.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { POINTS = 481, PAIR = 2 };

/* After each set of curves comes a rest, in proportion to the work, so that plots never take a whole core. */
static const double LEAST_REST_S = 0.02, REST_RATIO = 4, DESIGN_POLL_S = 0.25;

struct request {
    char names[PAIR][NAME_SIZE];
    double low_hz, high_hz;
};

struct curves {
    struct web *web;
    struct request wanted;
    bool depends_on[MAX_CHANNELS];
    bool stale, busy;
    double rest_until;
    char *ready;
    atomic_bool abandoned;

    /* The worker's, while busy. */
    struct job job;
    struct request request;
    struct rig rig; /* The pair, and the channels that they sum. */
    char *result;
    double seconds;
};

static void append_rounded(cJSON *array, double x, double scale)
{
    json_append(array, cJSON_CreateNumber(round(x * scale) / scale));
}

static void run(void *context)
{
    struct curves *c = context;
    const double started = clock_read(CLOCK_THREAD_CPUTIME_ID);
    cJSON *json = cJSON_CreateObject(), *hz = cJSON_AddArrayToObject(json, "hz");
    cJSON *list = cJSON_AddArrayToObject(json, "curves");
    struct {
        size_t index;
        cJSON *db, *degrees, *ms;
    } curves[PAIR];
    size_t n = 0;
    for (size_t i = 0; i < PAIR; i++) {
        const struct channel *channel = rig_find_channel(&c->rig, c->request.names[i]);
        if (!channel)
            continue;
        cJSON *curve = json_append(list, cJSON_CreateObject());
        cJSON_AddStringToObject(curve, "channel", channel->name);
        curves[n].index = (size_t)(channel - c->rig.channels);
        curves[n].db = cJSON_AddArrayToObject(curve, "db");
        curves[n].degrees = cJSON_AddArrayToObject(curve, "degrees");
        curves[n++].ms = cJSON_AddArrayToObject(curve, "ms");
    }
    for (int point = 0; point < POINTS && !c->abandoned; point++) {
        const double f =
            c->request.low_hz * pow(c->request.high_hz / c->request.low_hz, point / (POINTS - 1.0));
        struct response responses[MAX_CHANNELS];
        rig_response(&c->rig, f, responses);
        append_rounded(hz, f, 1e4);
        for (size_t i = 0; i < n; i++) {
            append_rounded(curves[i].db, response_db(responses[curves[i].index]), 1e2);
            append_rounded(curves[i].degrees, response_degrees(responses[curves[i].index]), 1e2);
            append_rounded(curves[i].ms, response_delay_ms(responses[curves[i].index]), 1e4);
        }
    }
    c->result = json_message("PLOT", json);
    c->seconds = clock_read(CLOCK_THREAD_CPUTIME_ID) - started;
}

static void done(void *context, bool ran)
{
    (void)ran;
    struct curves *c = context;
    rig_clear(&c->rig);
    c->busy = false;
    c->ready = c->result;
    c->result = NULL;
    c->rest_until = fmax(c->rest_until, clock_now() + fmax(LEAST_REST_S, REST_RATIO * c->seconds));
    if (c->abandoned)
        curves_free(c);
}

struct curves *curves_new(struct web *web)
{
    if (!web->plotter && !(web->plotter = worker_new(live_loop(web->live), "web-plots")))
        return NULL;
    struct curves *c = calloc(1, sizeof *c);
    if (c)
        c->web = web;
    return c;
}

void curves_free(struct curves *c)
{
    if (c && c->busy) {
        c->abandoned = true;
    } else if (c) {
        free(c->ready);
        free(c);
    }
}

static double wished_hz(const cJSON *wish, const char *name, double otherwise)
{
    const cJSON *item = cJSON_GetObjectItem(wish, name);
    return cJSON_IsNumber(item) ? clamp(item->valuedouble, 1, MAX_RATE_HZ) : otherwise;
}

void curves_set(struct curves *c, const cJSON *wish)
{
    for (int i = 0; i < PAIR; i++) {
        const char *name = cJSON_GetStringValue(cJSON_GetArrayItem(cJSON_GetObjectItem(wish, "pair"), i));
        snprintf(c->wanted.names[i], NAME_SIZE, "%s", name ? name : "");
    }
    c->wanted.low_hz = wished_hz(wish, "lowHz", 20);
    c->wanted.high_hz = wished_hz(wish, "highHz", 20000);
    c->stale = true;
}

void curves_mark(struct curves *c, size_t channel)
{
    c->stale |= c->depends_on[channel];
}

static void add_dependency(struct curves *c, const struct rig *rig, size_t index)
{
    if (c->depends_on[index])
        return;
    c->depends_on[index] = true;
    size_t sources[MAX_CHANNELS];
    for (size_t n = rig_sum_sources(rig, &rig->channels[index], sources); n > 0; n--)
        add_dependency(c, rig, sources[n - 1]);
}

static bool copy_channels(struct curves *c, const struct rig *rig)
{
    memset(c->depends_on, 0, sizeof c->depends_on);
    for (size_t i = 0; i < PAIR; i++) {
        const struct channel *channel = rig_find_channel(rig, c->wanted.names[i]);
        if (channel)
            add_dependency(c, rig, (size_t)(channel - rig->channels));
    }
    for (size_t i = 0; i < rig->n_channels; i++) {
        if (!c->depends_on[i])
            continue;
        struct channel *copy = rig_add_channel(&c->rig, rig->channels[i].name, NULL);
        if (copy)
            channel_clear(copy);
        if (!copy || !channel_copy(copy, &rig->channels[i])) {
            rig_clear(&c->rig);
            return false;
        }
    }
    return true;
}

static bool lacks_a_design(const struct rig *rig)
{
    for (size_t i = 0; i < rig->n_channels; i++)
        for (size_t k = 0; k < rig->channels[i].n_stages; k++)
            if (!rig->channels[i].stages[k].design)
                return true;
    return false;
}

bool curves_tick(struct curves *c, bool structure_changed)
{
    c->stale |= structure_changed;
    if (c->stale && !c->busy && !c->ready && clock_now() >= c->rest_until &&
        copy_channels(c, live_rig(c->web->live))) {
        c->stale = lacks_a_design(&c->rig);
        c->rest_until = c->stale ? clock_now() + DESIGN_POLL_S : 0;
        c->request = c->wanted;
        c->request.high_hz = fmin(c->request.high_hz, MAX_FREQ_RATIO * live_rate(c->web->live));
        c->request.low_hz = fmin(c->request.low_hz, c->request.high_hz / 2);
        c->busy = true;
        c->job = (struct job){ c, run, done };
        worker_add(c->web->plotter, &c->job);
    }
    return c->ready != NULL;
}

bool curves_take(struct curves *c, char **text)
{
    *text = c->ready;
    c->ready = NULL;
    return *text != NULL;
}
