/* A pair is measured from when it is first asked for until nobody has asked for a while. It takes three
 * multiplications a sample, so the control thread does it. */
#include "daemon/align/parts.h"

#include "daemon/capture.h"
#include "daemon/clock.h"

#include <ev.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double POLL_S = 0.05, RING_S = 0.5;
static const double MEMORY_S = 0.2, READY_S = 0.25, UNASKED_S = 15;
static const double SILENT_POWER = 1e-9; /* -90 dBFS */

struct watched {
    char names[2][NAME_SIZE];
    double asked_at, heard_s;
    double aa, bb, ab; /* Running means. */
};

struct correlations {
    struct live *live;
    ev_timer timer;
    struct capture *capture; /* Two taps for each of the first n_captured pairs. */
    size_t n, n_captured;
    struct watched pairs[MAX_CORRELATIONS];
};

static void add_block(struct watched *w, const float *block, size_t stride, size_t frames, double rate_hz)
{
    double aa = 0, bb = 0, ab = 0;
    for (const float *x = block; x < block + frames * stride; x += stride) {
        aa += (double)x[0] * x[0];
        bb += (double)x[1] * x[1];
        ab += (double)x[0] * x[1];
    }
    double seconds = (double)frames / rate_hz, kept = exp(-seconds / MEMORY_S),
           gain = (1 - kept) / (double)frames;
    const double against_denormals = 1e-30;
    w->aa = kept * w->aa + gain * aa + against_denormals;
    w->bb = kept * w->bb + gain * bb + against_denormals;
    w->ab = kept * w->ab + gain * ab + against_denormals;
    w->heard_s += seconds;
}

static void drain(struct correlations *c)
{
    float block[8192];
    size_t stride = 2 * c->n_captured, frames;
    while ((frames = capture_read(c->capture, block, COUNT(block) / stride)) > 0)
        for (size_t k = 0; k < c->n_captured; k++)
            add_block(&c->pairs[k], block + 2 * k, stride, frames, capture_rate(c->capture));
}

/* Drops the pairs that are no longer wanted or there, and taps the others. Returns whether all were kept. */
static bool prune(struct correlations *c, struct tap *taps)
{
    size_t n = 0, was = c->n;
    for (size_t k = 0; k < was; k++) {
        for (size_t side = 0; side < 2; side++)
            taps[2 * n + side] =
                (struct tap){ rig_find_channel(live_rig(c->live), c->pairs[k].names[side]), true };
        if (taps[2 * n].channel && taps[2 * n + 1].channel && clock_now() - c->pairs[k].asked_at < UNASKED_S)
            c->pairs[n++] = c->pairs[k];
    }
    c->n = n;
    return n == was;
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)events;
    struct correlations *c = timer->data;
    if (c->capture)
        drain(c);
    struct tap taps[2 * MAX_CORRELATIONS];
    if (prune(c, taps) && c->n == c->n_captured && c->capture && !capture_ended(c->capture))
        return;
    capture_close(c->capture);
    c->capture = c->n > 0 ? capture_open(c->live, taps, 2 * c->n, RING_S, NULL) : NULL;
    c->n_captured = c->n;
    for (size_t k = 0; k < c->n && !c->capture; k++)
        c->pairs[k].heard_s = 0;
    if (c->n == 0)
        ev_timer_stop(loop, timer);
}

/* NULL if too many are being measured. */
static struct watched *watch(struct correlations *c, const char *a, const char *b)
{
    struct watched *w = c->pairs;
    while (w < c->pairs + c->n && (strcmp(w->names[0], a) != 0 || strcmp(w->names[1], b) != 0))
        w++;
    if (w == c->pairs + MAX_CORRELATIONS)
        return NULL;
    if (w == c->pairs + c->n) {
        c->pairs[c->n++] = (struct watched){ 0 };
        snprintf(w->names[0], NAME_SIZE, "%s", a);
        snprintf(w->names[1], NAME_SIZE, "%s", b);
    }
    w->asked_at = clock_now();
    if (!ev_is_active(&c->timer)) {
        ev_timer_set(&c->timer, 0, POLL_S);
        ev_timer_start(live_loop(c->live), &c->timer);
    }
    return w;
}

void correlations_write_meter(struct correlations *c, const struct channel *a, const struct channel *b,
                              FILE *out)
{
    const struct watched *w = watch(c, a->name, b->name);
    if (w && w->heard_s >= READY_S && w->aa > SILENT_POWER && w->bb > SILENT_POWER)
        fprintf(out, "correlation %s %s %.2f\n", a->name, b->name, w->ab / sqrt(w->aa * w->bb));
    else
        fprintf(out, "correlation %s %s -\n", a->name, b->name);
}

struct correlations *correlations_new(struct live *live)
{
    struct correlations *c = calloc(1, sizeof *c);
    if (!c)
        return NULL;
    c->live = live;
    ev_init(&c->timer, on_timer);
    c->timer.data = c;
    return c;
}

void correlations_free(struct correlations *c)
{
    if (!c)
        return;
    ev_timer_stop(live_loop(c->live), &c->timer);
    capture_close(c->capture);
    free(c);
}
