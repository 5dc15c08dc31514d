/* Gains and mixes along a plane. They work in whole vectors, into the plane's margin. */
#include "dsp/kernels/lanes.h"

#include <math.h>

void KERNEL(glide_fill)(const struct glide *g, const struct workspace *w, double *values)
{
    const uint32_t frames = w->frames;
    for (uint32_t n = 0; n < frames; n += LANES)
        store(values + n, splat(g->point[0]));
    for (uint32_t r = 0; r < g->ramps.n; r++) {
        const struct ramp *ramp = &g->ramps.ramp[r];
        const double delta = g->point[r + 1] - g->point[r], slope = 1.0 / ramp->frames;
        lanes frame = lane_numbers() + (double)(w->now - ramp->start);
        for (uint32_t n = 0; n < frames; n += LANES, frame += LANES)
            store(values + n, load(values + n) + delta * ramp_curve(frame * slope));
    }
}

void KERNEL(feed)(struct step *step, struct workspace *w)
{
    const struct feed_step *f = (const struct feed_step *)step;
    _Alignas(lanes) double sum[CHUNK] = { 0 }, weight[CHUNK];
    for (const struct feed_term *t = f->term; t < f->term + f->n; t++) {
        const float *x = t->from_output ? w->out[t->slot] : w->in[t->slot];
        KERNEL(glide_fill)(&t->weight, w, weight);
        uint32_t n = 0;
        for (; n + LANES <= w->frames; n += LANES)
            store(sum + n, load(sum + n) + load(weight + n) * load_floats(x + n));
        for (; n < w->frames; n++)
            sum[n] += weight[n] * x[n];
    }
    for (uint32_t n = 0; n < w->frames; n += LANES)
        store_floats(f->mix + n, load(sum + n));
    w->in[f->slot] = f->mix;
}

void KERNEL(gain)(struct step *step, struct workspace *w)
{
    _Alignas(lanes) double gain[CHUNK];
    KERNEL(glide_fill)(&((const struct blend_step *)step)->glide, w, gain);
    double *x = step->buffer;
    for (uint32_t n = 0, frames = w->frames; n < frames; n += LANES)
        store(x + n, load(x + n) * load(gain + n));
}

void KERNEL(copy)(struct step *step, struct workspace *w)
{
    memcpy(((struct blend_step *)step)->other, step->buffer, w->frames * sizeof(double));
}

void KERNEL(rotate)(struct step *step, struct workspace *w)
{
    const struct blend_step *b = (const struct blend_step *)step;
    double *x = step->buffer;
    if (b->glide.ramps.n == 0) {
        const double c = cos(b->glide.point[0]), s = sin(b->glide.point[0]);
        for (uint32_t n = 0; n < w->frames; n += LANES)
            store(x + n, c * load(x + n) + s * load(b->other + n));
        return;
    }
    _Alignas(lanes) double angle[CHUNK];
    KERNEL(glide_fill)(&b->glide, w, angle);
    for (uint32_t n = 0; n < w->frames; n++)
        x[n] = cos(angle[n]) * x[n] + sin(angle[n]) * b->other[n];
}

static bool gate_is_open(atomic_int *gate)
{
    int state = atomic_load_explicit(gate, memory_order_relaxed);
    if (state == GATE_WAITING && atomic_compare_exchange_strong(gate, &state, GATE_OPEN))
        return true;
    return state == GATE_OPEN;
}

void KERNEL(crossfade)(struct step *step, struct workspace *w)
{
    const struct blend_step *b = (const struct blend_step *)step;
    if (w->now + w->frames <= b->glide.ramps.ramp[0].start || !gate_is_open(b->gate))
        return;
    _Alignas(lanes) double progress[CHUNK];
    KERNEL(glide_fill)(&b->glide, w, progress);
    double *x = step->buffer;
    for (uint32_t n = 0, frames = w->frames; n < frames; n += LANES) {
        lanes s = load(progress + n), incoming = load(b->other + n);
        if (!b->other_is_ramped)
            incoming *= s;
        store(x + n, (1 - s) * load(x + n) + incoming);
    }
}
