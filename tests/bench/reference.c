#include "tests/bench/reference.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static double lag_coefficient(double cycles_per_sample)
{
    const double t = tan(M_PI * cycles_per_sample);
    return (t - 1) / (t + 1);
}

struct simple_sweep simple_sweep(const struct phaser_design *p)
{
    const double low = lag_coefficient(p->low), high = lag_coefficient(p->high);
    return (struct simple_sweep){ (low + high) / 2, (low - high) / 2, 2 * sin(M_PI * p->rate) };
}

static double past(const double *x, size_t n, size_t delay)
{
    return n >= delay ? x[n - delay] : 0;
}

/* The section, with z^-step in place of z^-1. */
static void apply_section(struct section s, size_t step, double *y, size_t frames)
{
    double *x = memcpy(allocate(frames, sizeof *x), y, frames * sizeof *x);
    for (size_t n = 0; n < frames; n++) {
        if (s.order == 1)
            y[n] = s.a1 * x[n] + past(x, n, step);
        else
            y[n] = s.a2 * x[n] + s.a1 * past(x, n, step) + past(x, n, 2 * step);
        y[n] -= s.a1 * past(y, n, step) + s.a2 * past(y, n, 2 * step);
    }
    free(x);
}

static void apply_phaser(const struct phaser_design *p, enum sweep sweep, double *y, size_t frames)
{
    const struct simple_sweep simple = simple_sweep(p);
    double last[MAX_PHASER_STAGES + 1] = { 0 }; /* The chain's input, and each stage's output. */
    for (size_t n = 0; n < frames; n++) {
        const double turn = 2 * M_PI * p->rate;
        const double a =
            sweep == SWEEP_SIMPLE
                ? simple.middle + simple.swing * cos(turn * ((double)n + 0.5))
                : lag_coefficient(p->low * pow(p->high / p->low, (1 - cos(turn * (double)n)) / 2));
        double x = y[n] + p->feedback * last[p->stages];
        for (uint32_t s = 0; s < p->stages; s++) {
            const double out = a * (x - last[s + 1]) + last[s];
            last[s] = x;
            x = out;
        }
        last[p->stages] = x;
        y[n] = (1 - p->mix) * y[n] + p->mix * x;
    }
}

static void apply_design(const struct design *d, enum sweep sweep, double *y, size_t frames)
{
    if (d->kind == DESIGN_PHASER)
        apply_phaser(&d->phaser, sweep, y, frames);
    if (d->kind == DESIGN_COMBS)
        for (uint32_t i = 0; i < d->combs.n; i++)
            apply_section(d->combs.section, d->combs.lengths[i], y, frames);
    if (d->kind == DESIGN_DELAY)
        for (size_t n = frames; n-- > 0;)
            y[n] = past(y, n, d->delay.whole);
    for (uint32_t i = 0; i < d->n_sections; i++)
        apply_section(d->sections[i], 1, y, frames);
}

float *reference_render(struct work *w, size_t periods, enum sweep sweep)
{
    const size_t frames = periods * w->frames;
    double *signals = allocate(w->channels * frames, sizeof *signals);
    uint64_t seed = REFERENCE_SEED;
    for (size_t start = 0; start < frames; start += w->frames) {
        work_fill_input(w, &seed);
        for (size_t c = 0; c < w->channels; c++)
            for (uint32_t n = 0; n < w->frames; n++)
                signals[c * frames + start + n] = w->in[c][n];
    }
    float *output = allocate(w->channels * frames, sizeof *output);
    for (size_t c = 0; c < w->channels; c++) {
        double *y = signals + c * frames;
        for (size_t s = 0; s < w->rig.channels[c].n_stages; s++)
            apply_design(w->rig.channels[c].stages[s].design, sweep, y, frames);
        for (size_t n = 0; n < frames; n++)
            output[(n / w->frames * w->channels + c) * w->frames + n % w->frames] = (float)y[n];
    }
    free(signals);
    return output;
}
