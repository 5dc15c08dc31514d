#include "dsp/engine/cost.h"

#include <stdlib.h>
#include <time.h>

struct cost cost_of(const struct channel *c)
{
    struct cost cost = { 0 };
    for (size_t i = 0; i < c->n_stages; i++) {
        const struct design *d = c->stages[i].design;
        if (!d)
            continue;
        if (d->kind == DESIGN_PHASER)
            cost.phasers += 15 + 1.5 * d->phaser.stages;
        else if (d->kind == DESIGN_ROTATE)
            cost.alone += 60 + 1.5 * d->n_sections;
        else
            cost.sections += d->n_sections + d->inverted;
        if (d->kind == DESIGN_DELAY)
            cost.alone += 10;
        for (uint32_t k = 0; d->kind == DESIGN_COMBS && k < d->combs.n;
             k++) /* A short comb cannot fill a vector. */
            cost.alone += d->combs.section.order * (6 + 100.0 / d->combs.lengths[k]);
    }
    return cost;
}

double cost_total(struct cost c)
{
    const double ports = 8, idle_lanes = 1.25;
    return ports + idle_lanes * (c.sections + c.phasers) + c.alone;
}

static double cpu_seconds(void)
{
    struct timespec t;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

static int compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double cost_measure(const struct kernels *k, struct workspace *w)
{
    enum { DEPTH = 4, RUNS = 32, TRIALS = 16 };
    union {
        struct bank_step bank;
        char room[sizeof(struct bank_step) + sizeof(double[DEPTH * BANK_ROWS * MAX_LANES])];
    } probe = { .room = { 0 } };
    probe.bank.step.buffer = w->woven + MARGIN;
    step_fn *run = k->bank[__builtin_ctz(k->lanes)][DEPTH - 1];
    w->frames = CHUNK;
    double seconds[TRIALS];
    for (int trial = 0; trial < TRIALS; trial++) {
        const double start = cpu_seconds();
        for (int i = 0; i < RUNS; i++)
            run(&probe.bank.step, w);
        seconds[trial] = cpu_seconds() - start;
    }
    qsort(seconds, TRIALS, sizeof seconds[0], compare_doubles);
    return seconds[TRIALS / 4] /
           (RUNS * CHUNK * DEPTH * k->lanes); /* A virtual machine's clock errs both ways. */
}
