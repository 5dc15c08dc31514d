/* The tables of the worst periods: while everything changes, and while a tail dies away. */
#include "dsp/engine.h"
#include "tests/bench/tables.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { GLIDE_MS = 50, PASSES = 5, STILL_PERIODS = 40, DRAG_PERIODS = 12, MAX_CHANGE_PERIODS = 500 };

static int compare_numbers(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double quantile(double *values, size_t n, double share)
{
    qsort(values, n, sizeof *values, compare_numbers);
    return values[(size_t)(share * (double)(n - 1))];
}

/* Reading the clock is not free beside one period. */
static double clock_cost_ns(void)
{
    double costs[1001];
    for (size_t i = 0; i < COUNT(costs); i++)
        costs[i] = runner_time_ns(&(struct runner){ 0 }, NULL, 0);
    return quantile(costs, COUNT(costs), 0.1);
}

enum change { CHANGE_NONE, CHANGE_SMALL, CHANGE_DRAG, CHANGE_JUMP, N_CHANGES };

static const char *const change_names[N_CHANGES] = { "none", "small moves", "dragged", "large jumps" };

/* The same rig with every section elsewhere: 3% higher, or mirrored across the band with another q. */
static void make_other_rig(struct rig *other, const struct rig *rig, enum change change)
{
    struct error err = { "out of memory" };
    bool ok = rig_copy(other, rig);
    for (size_t c = 0; ok && c < other->n_channels; c++)
        for (size_t i = 0; ok && i < other->channels[c].n_stages; i++) {
            struct stage *s = &other->channels[c].stages[i];
            const double freq = stage_number(s, "freq"), q = stage_number(s, "q");
            ok = stage_set_number(s, "freq",
                                  change != CHANGE_JUMP ? freq * 1.03
                                  : freq > 1500         ? freq / 8
                                                        : freq * 8,
                                  &err) &&
                 stage_set_number(s, "q", change != CHANGE_JUMP ? q * 1.03 : 1.5 / q, &err);
        }
    if (!ok || !rig_prepare(other, BENCH_RATE_HZ, &err))
        give_up("%s", err.text);
}

/* A run of changes is played PASSES times. An interrupt seldom hits the same period in every pass, whereas
 * our own work is the same each time. */
struct periods {
    double *all_ns;
    size_t n;
    double (*least_ns)[MAX_CHANGE_PERIODS]; /* For each period of each change, over the passes; or 0. */
};

/* Times each period of one change, from the one that adopts it to the one that ends it. The control thread's
 * part runs between the periods, off the clock. */
static void time_change(struct periods *p, size_t index, const struct runner *runner, const struct work *w,
                        enum change change, const struct rig *to)
{
    struct engine *engine = change == CHANGE_NONE ? NULL : ours_engine(runner);
    struct error err;
    if (engine && !engine_set(engine, to, NULL, GLIDE_MS, &err))
        give_up("%s", err.text);
    const size_t limit = change == CHANGE_DRAG ? DRAG_PERIODS : engine ? MAX_CHANGE_PERIODS : STILL_PERIODS;
    for (size_t i = 0; i < limit && (!engine || engine_poll(engine) || i == 0); i++) {
        const double ns = p->all_ns[p->n++] = runner_time_ns(runner, w, 1);
        double *least = &p->least_ns[index][i];
        *least = *least > 0 ? fmin(*least, ns) : ns;
    }
}

static void time_changes(struct periods *p, size_t n_changes, const struct runner *runner,
                         const struct work *w, enum change change)
{
    struct rig other = { 0 };
    make_other_rig(&other, &w->rig, change);
    for (size_t pass = 0; pass < PASSES; pass++) {
        for (size_t i = 0; i < n_changes; i++)
            time_change(p, i, runner, w, change, i % 2 ? &w->rig : &other);
        while (runner->team == TEAM_OURS && engine_poll(ours_engine(runner)))
            runner_time_ns(runner, w, 1);
    }
    rig_clear(&other);
}

static void print_change(const struct race *r, const struct runner *runner, enum change change,
                         double faust_ns)
{
    const size_t n_changes = 2 * (race_options.slices / 2 + 1), most = n_changes * MAX_CHANGE_PERIODS;
    struct periods p = { allocate(PASSES * most, sizeof(double)), 0,
                         allocate(n_changes, sizeof *p.least_ns) };
    time_changes(&p, n_changes, runner, r->work, change);
    const double clock_ns = clock_cost_ns(), raw_tail = quantile(p.all_ns, p.n, 0.999) - clock_ns;

    double *ns = p.all_ns, first = 0;
    size_t n = 0;
    for (size_t c = 0; c < n_changes; c++) {
        first = fmax(first, p.least_ns[c][0] - clock_ns);
        for (size_t i = 0; i < MAX_CHANGE_PERIODS && p.least_ns[c][i] > 0; i++)
            ns[n++] = p.least_ns[c][i] - clock_ns;
    }
    const double tail = quantile(ns, n, 0.999);
    printf("| %-24s | %-11s | %7zu | %7.2f | %7.2f | %7.2f | %7.2f | %9.2f |\n", runner->name,
           change_names[change], n, quantile(ns, n, 0.5) / 1000, first / 1000, tail / 1000, tail / faust_ns,
           raw_tail / 1000);
    free(p.all_ns);
    free(p.least_ns);
}

void table_changes(void)
{
    struct race *r = race_new("32x16");
    race_time(r);
    const struct runner *faust = race_best(r, TEAM_FAUST);
    const double faust_ns = faust ? faust->period_ns : NAN;
    printf("\n## Every section of 32x16 changing at once\n\n"
           "In µs a period. The changes are played %d times, and each period counts at its fastest, which "
           "leaves\n"
           "out the machine's interrupts; \"raw\" leaves them in. \"First\" is the slowest period that "
           "adopts a\n"
           "change. The ratio is of the 99.9th percentile to Faust's best at rest, %.2f µs; the goal is 1 or "
           "less.\n\n"
           "| %-24s | %-11s | periods |  median |   first |   99.9%% |   ratio | raw 99.9%% |\n"
           "|---|---|--:|--:|--:|--:|--:|--:|\n",
           PASSES, faust_ns / 1000, "runner", "change");
    if (faust)
        print_change(r, faust, CHANGE_NONE, faust_ns);
    for (const struct runner *runner = r->runners; runner < r->runners + r->n; runner++)
        for (enum change change = CHANGE_NONE; runner->team == TEAM_OURS && change < N_CHANGES; change++)
            print_change(r, runner, change, faust_ns);
    race_free(r);
}

/* The best of the slices that make up one second of audio. */
static double time_second_ns(const struct runner *runner, const struct work *w)
{
    enum { PERIODS = 25 };
    double best = INFINITY;
    for (size_t frame = 0; frame < BENCH_RATE_HZ; frame += PERIODS * w->frames)
        best = fmin(best, runner_time_ns(runner, w, PERIODS) / PERIODS);
    return best;
}

static void print_silence(const char *spec, struct work *w, const struct runner *runner)
{
    double noise[60], silence[60];
    work_fill_input(w, &(uint64_t){ 1 });
    for (size_t second = 0; second < COUNT(noise); second++)
        noise[second] = time_second_ns(runner, w);
    for (int level = 1; level >= 0; level--) {
        for (size_t c = 0; c < w->channels; c++) {
            memset(w->in[c], 0, w->frames * sizeof(float));
            w->in[c][0] = (float)level;
        }
        runner_time_ns(runner, w, 1);
    }
    for (size_t second = 0; second < COUNT(silence); second++)
        silence[second] = time_second_ns(runner, w);
    printf("| %-14s | %-6s | %6.2f | %6.2f | %6.2f | %6.2f |\n", spec, runner->name,
           quantile(noise, COUNT(noise), 0.5) / 1000, quantile(noise, COUNT(noise), 1) / 1000,
           quantile(silence, COUNT(silence), 0.5) / 1000, quantile(silence, COUNT(silence), 1) / 1000);
}

void table_silence(void)
{
    static const char *const specs[] = { "2x16", "32x16", "8x12-phaser", "8x8-diffuser" };
    printf("\n## A minute of noise, then an impulse and a minute of silence\n\n"
           "In µs a period, for the median second and the slowest.\n\n"
           "| %-14s | %-6s |  noise | slowest | silence | slowest |\n|---|---|--:|--:|--:|--:|\n",
           "work", "ours");
    for (size_t i = 0; i < COUNT(specs); i++) {
        struct race *r = race_new(specs[i]);
        for (size_t k = 0; k < r->n; k++)
            if (r->runners[k].team == TEAM_OURS)
                print_silence(specs[i], r->work, &r->runners[k]);
        race_free(r);
    }
}
