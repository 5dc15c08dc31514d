/* A shared machine only ever adds time, and does so in bursts. So the runners take turns in short slices,
 * and the best slice of each counts. */
#include "tests/bench/race.h"

#include "tests/bench/reference.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

enum { CHECKED_FRAMES = 8192, SLICE_NS = 500000 };

struct race_options race_options = { .slices = 200 };

/* Being preempted only lengthens a slice, so the best slice on this clock is pure CPU time. The thread's own
 * CPU clock will not do: when a virtual machine loses its core, that one can read less than the truth. */
static double time_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

/* Peers are spared denormals for free. Our callback has to see to that itself, on the clock. */
static void flush_denormals(bool on)
{
#ifdef __x86_64__
    const unsigned bits = 0x8040;
    _mm_setcsr(on ? _mm_getcsr() | bits : _mm_getcsr() & ~bits);
#else
    (void)on;
#endif
}

double runner_time_ns(const struct runner *runner, const struct work *w, size_t periods)
{
    flush_denormals(runner->team != TEAM_OURS);
    const double start = time_ns();
    for (size_t i = 0; i < periods; i++)
        runner->run(runner->self, w);
    const double spent = time_ns() - start;
    flush_denormals(false);
    return spent;
}

void race_enter(struct race *r, struct runner runner, const char *name, ...)
{
    if (r->n == MAX_RUNNERS)
        give_up("more than %d runners", MAX_RUNNERS);
    va_list args;
    va_start(args, name);
    vsnprintf(runner.name, sizeof runner.name, name, args);
    va_end(args);
    r->runners[r->n++] = runner;
}

/* Single precision sets the peers' limit, and the 0.1% by which its sweep may be off sets our phaser's. */
static double error_limit_db(const struct work *w, const struct runner *runner)
{
    if (runner->team == TEAM_FAUST || runner->team == TEAM_LSP)
        return -80;
    return runner->team == TEAM_OURS && w->kind == WORK_PHASER ? -40 : -120;
}

static void check(struct runner *runner, struct work *w, const float *expected, size_t periods)
{
    double error = 0, signal = 0;
    uint64_t seed = REFERENCE_SEED;
    for (size_t p = 0; p < periods; p++) {
        work_fill_input(w, &seed);
        runner_time_ns(runner, w, 1);
        for (size_t c = 0; c < w->channels; c++)
            for (uint32_t n = 0; n < w->frames; n++, expected++) {
                error += pow(w->out[c][n] - *expected, 2);
                signal += pow(*expected, 2);
                w->out[c][n] = NAN; /* So that nobody passes on another's output. */
            }
    }
    runner->error_db = 10 * log10(error / signal + 1e-30);
    if (!(runner->error_db <= error_limit_db(w, runner)))
        give_up("the output of %s is wrong: its error is %.1f dB", runner->name, runner->error_db);
}

static void check_all(struct race *r)
{
    struct work *w = r->work;
    const size_t periods = CHECKED_FRAMES / w->frames;
    float *exact = reference_render(w, periods, SWEEP_EXACT);
    float *simple = w->kind == WORK_PHASER ? reference_render(w, periods, SWEEP_SIMPLE) : NULL;
    for (struct runner *runner = r->runners; runner < r->runners + r->n; runner++)
        check(runner, w, simple && runner->team != TEAM_OURS ? simple : exact, periods);
    free(exact);
    free(simple);
}

struct race *race_new(const char *spec)
{
    struct race *r = allocate(1, sizeof *r);
    r->work = work_new(spec);
    if (!r->work)
        give_up("\"%s\" is neither a table nor a row; try --help", spec);
    ours_enter(r);
    if (!race_options.no_peers) {
        plain_enter(r);
        faust_enter(r);
        lsp_enter(r);
    }
    check_all(r);
    return r;
}

void race_free(struct race *r)
{
    for (size_t i = 0; i < r->n; i++)
        r->runners[i].close(r->runners[i].self);
    work_free(r->work);
    free(r);
}

void race_time(struct race *r)
{
    struct runner *const end = r->runners + r->n;
    for (struct runner *runner = r->runners; runner < end; runner++) {
        double guess_ns = INFINITY;
        for (int trial = 0; trial < 8; trial++)
            guess_ns = fmin(guess_ns, runner_time_ns(runner, r->work, 2) / 2);
        runner->periods_per_slice = 1 + (size_t)(SLICE_NS / guess_ns);
        runner->period_ns = INFINITY;
    }
    for (size_t slice = 0; slice < race_options.slices; slice++)
        for (struct runner *runner = r->runners; runner < end; runner++) {
            const size_t periods = runner->periods_per_slice;
            runner_time_ns(runner, r->work, 1 + periods / 4); /* Refills the caches. */
            runner->period_ns =
                fmin(runner->period_ns, runner_time_ns(runner, r->work, periods) / (double)periods);
        }
}

static const struct runner *faster(const struct runner *a, const struct runner *b)
{
    return !a || (b && b->period_ns < a->period_ns) ? b : a;
}

const struct runner *race_best(const struct race *r, enum team team)
{
    const struct runner *best = NULL;
    for (size_t i = 0; i < r->n; i++)
        if (r->runners[i].team == team)
            best = faster(best, &r->runners[i]);
    return best;
}

const struct runner *race_best_peer(const struct race *r)
{
    return faster(race_best(r, TEAM_PLAIN), faster(race_best(r, TEAM_FAUST), race_best(r, TEAM_LSP)));
}

double race_section_ns(const struct race *r, const struct runner *runner)
{
    return runner->period_ns / (double)(r->work->sections * r->work->frames);
}
