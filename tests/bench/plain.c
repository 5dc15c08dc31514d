/* The peer that anyone would write: scalar C in double, at -O2, with the loops nested either way. */
#include "tests/bench/race.h"
#include "tests/bench/reference.h"

#include <stdlib.h>

enum { MAX_SECTIONS = 2 * MAX_STAGES };

/* Transposed direct form II. */
struct biquad {
    double a1, a2, s1, s2;
};

struct line {
    double *samples;
    uint32_t length, at;
};

/* Filters that do not change commute, so those of one shape are gathered. */
struct chain {
    struct biquad first[MAX_SECTIONS], second[MAX_SECTIONS];
    struct line lines[MAX_COMBS];
    size_t n_first, n_second, n_lines;
    double g; /* Of the lines: 0 makes one a plain delay. */
    const struct phaser_design *phaser;
    struct simple_sweep sweep;
    double u, v, last[MAX_PHASER_STAGES + 1];
};

struct plain {
    size_t n;
    struct chain chains[];
};

static inline double step_first(struct biquad *f, double x)
{
    const double y = f->a1 * x + f->s1;
    f->s1 = x - f->a1 * y;
    return y;
}

static inline double step_second(struct biquad *f, double x)
{
    const double y = f->a2 * x + f->s1;
    f->s1 = f->a1 * (x - y) + f->s2;
    f->s2 = x - f->a2 * y;
    return y;
}

static inline double step_line(struct line *l, double g, double x)
{
    const double y = l->samples[l->at] - g * x;
    l->samples[l->at] = x + g * y;
    if (++l->at == l->length)
        l->at = 0;
    return y;
}

static void chain_by_sample(struct chain *restrict c, const float *in, float *out, uint32_t frames)
{
    for (uint32_t n = 0; n < frames; n++) {
        double x = in[n];
        for (size_t i = 0; i < c->n_lines; i++)
            x = step_line(&c->lines[i], c->g, x);
        for (size_t i = 0; i < c->n_first; i++)
            x = step_first(&c->first[i], x);
        for (size_t i = 0; i < c->n_second; i++)
            x = step_second(&c->second[i], x);
        out[n] = (float)x;
    }
}

static void chain_by_section(struct chain *restrict c, const float *in, float *out, uint32_t frames)
{
    double x[MAX_FRAMES];
    for (uint32_t n = 0; n < frames; n++)
        x[n] = in[n];
    for (size_t i = 0; i < c->n_lines; i++)
        for (uint32_t n = 0; n < frames; n++)
            x[n] = step_line(&c->lines[i], c->g, x[n]);
    for (size_t i = 0; i < c->n_first; i++)
        for (uint32_t n = 0; n < frames; n++)
            x[n] = step_first(&c->first[i], x[n]);
    for (size_t i = 0; i < c->n_second; i++)
        for (uint32_t n = 0; n < frames; n++)
            x[n] = step_second(&c->second[i], x[n]);
    for (uint32_t n = 0; n < frames; n++)
        out[n] = (float)x[n];
}

static void chain_phaser(struct chain *restrict c, const float *in, float *out, uint32_t frames)
{
    const struct phaser_design p = *c->phaser;
    for (uint32_t n = 0; n < frames; n++) {
        const double a = c->sweep.middle + c->sweep.swing * c->u;
        c->v += c->sweep.step * c->u;
        c->u -= c->sweep.step * c->v;
        double x = in[n] + p.feedback * c->last[p.stages];
        for (uint32_t s = 0; s < p.stages; s++) {
            const double y = a * x + (c->last[s] - a * c->last[s + 1]);
            c->last[s] = x;
            x = y;
        }
        c->last[p.stages] = x;
        out[n] = (float)((1 - p.mix) * in[n] + p.mix * x);
    }
}

static void run_by_sample(void *self, const struct work *w)
{
    struct plain *p = self;
    for (size_t c = 0; c < p->n; c++)
        (p->chains[c].phaser ? chain_phaser : chain_by_sample)(&p->chains[c], w->in[c], w->out[c], w->frames);
}

static void run_by_section(void *self, const struct work *w)
{
    struct plain *p = self;
    for (size_t c = 0; c < p->n; c++)
        chain_by_section(&p->chains[c], w->in[c], w->out[c], w->frames);
}

static void add_line(struct chain *c, uint32_t length)
{
    c->lines[c->n_lines++] = (struct line){ allocate(length, sizeof(double)), length, 0 };
}

static void add_design(struct chain *c, const struct design *d)
{
    if (d->kind == DESIGN_PHASER) {
        c->phaser = &d->phaser;
        c->sweep = simple_sweep(&d->phaser);
        c->u = 1;
    } else if (d->kind == DESIGN_COMBS) {
        c->g = -d->combs.section.a1;
        for (uint32_t i = 0; i < d->combs.n; i++)
            add_line(c, d->combs.lengths[i]);
    } else if (d->kind == DESIGN_DELAY && d->delay.whole) {
        add_line(c, d->delay.whole);
    }
    for (const struct section *s = d->sections; s < d->sections + d->n_sections; s++)
        *(s->order == 1 ? &c->first[c->n_first++] : &c->second[c->n_second++]) =
            (struct biquad){ s->a1, s->a2 };
}

static void close_plain(void *self)
{
    struct plain *p = self;
    for (size_t c = 0; c < p->n; c++)
        for (size_t i = 0; i < p->chains[c].n_lines; i++)
            free(p->chains[c].lines[i].samples);
    free(p);
}

static void enter(struct race *r, void (*run)(void *, const struct work *), const char *name)
{
    const struct rig *rig = &r->work->rig;
    struct plain *p = allocate(1, sizeof *p + rig->n_channels * sizeof *p->chains);
    p->n = rig->n_channels;
    for (size_t c = 0; c < p->n; c++)
        for (size_t s = 0; s < rig->channels[c].n_stages; s++)
            add_design(&p->chains[c], rig->channels[c].stages[s].design);
    race_enter(r, (struct runner){ .team = TEAM_PLAIN, .self = p, .run = run, .close = close_plain }, "%s",
               name);
}

void plain_enter(struct race *r)
{
    enter(r, run_by_sample, "C by sample");
    if (r->work->kind != WORK_PHASER)
        enter(r, run_by_section, "C by section");
}
