#include "dsp/design.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct design *design_new(enum design_kind kind, double rate_hz, uint32_t n_sections)
{
    struct design *d = calloc(1, sizeof *d + n_sections * sizeof d->sections[0]);
    if (!d)
        return NULL;
    atomic_init(&d->refs, 1);
    d->kind = kind;
    d->rate_hz = rate_hz;
    d->n_sections = n_sections;
    return d;
}

struct design *design_share(struct design *d)
{
    if (d)
        atomic_fetch_add_explicit(&d->refs, 1, memory_order_relaxed);
    return d;
}

void design_drop(struct design *d)
{
    if (d && atomic_fetch_sub_explicit(&d->refs, 1, memory_order_acq_rel) == 1)
        free(d);
}

static bool section_equal(const struct section *a, const struct section *b)
{
    return a->order == b->order && a->a1 == b->a1 && a->a2 == b->a2;
}

static bool combs_equal(const struct combs_design *a, const struct combs_design *b)
{
    return section_equal(&a->section, &b->section) && a->mix == b->mix && a->n == b->n &&
           memcmp(a->lengths, b->lengths, a->n * sizeof a->lengths[0]) == 0;
}

static bool phaser_equal(const struct phaser_design *a, const struct phaser_design *b)
{
    return a->stages == b->stages && a->shape == b->shape && a->low == b->low && a->high == b->high &&
           a->rate == b->rate && a->phase == b->phase && a->feedback == b->feedback && a->mix == b->mix &&
           a->position == b->position && strcmp(a->cv, b->cv) == 0;
}

bool design_equal(const struct design *a, const struct design *b)
{
    if (a == b)
        return true;
    if (a->kind != b->kind || a->inverted != b->inverted || a->n_sections != b->n_sections)
        return false;
    for (uint32_t i = 0; i < a->n_sections; i++)
        if (!section_equal(&a->sections[i], &b->sections[i]))
            return false;
    switch (a->kind) {
    case DESIGN_DELAY:
        return a->delay.whole == b->delay.whole;
    case DESIGN_COMBS:
        return combs_equal(&a->combs, &b->combs);
    case DESIGN_PHASER:
        return phaser_equal(&a->phaser, &b->phaser);
    case DESIGN_ROTATE:
        return a->rotate.n_first == b->rotate.n_first && a->rotate.angle == b->rotate.angle;
    default:
        return true;
    }
}

size_t design_delay_bytes(const struct design *d)
{
    if (d->kind == DESIGN_DELAY)
        return d->delay.history * sizeof(float);
    size_t samples = 0;
    if (d->kind == DESIGN_COMBS)
        for (uint32_t i = 0; i < d->combs.n; i++)
            samples += (size_t)d->combs.section.order * d->combs.lengths[i];
    return samples * sizeof(double);
}
