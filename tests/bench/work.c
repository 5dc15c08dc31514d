#include "tests/bench/work.h"

#include "dsp/memory.h"
#include "dsp/random.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const kind_suffixes[] = { "", "-phaser", "-diffuser", "-unequal", "-mixed" };

void give_up(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    fputs("bench: ", stderr);
    vfprintf(stderr, format, args);
    fputc('\n', stderr);
    va_end(args);
    exit(1);
}

void *allocate(size_t count, size_t size)
{
    void *memory = memory_for_audio(count * size + 1);
    if (!memory)
        give_up("out of memory");
    return memory;
}

double stage_number(const struct stage *s, const char *param)
{
    return value_number(&s->values[stage_param_find(s->type, param)], BENCH_RATE_HZ);
}

static struct stage *add(struct channel *c, const char *type)
{
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "s%zu", c->n_stages);
    struct error err;
    struct stage *s = channel_add_stage(c, name, stage_type_find(type), &err);
    if (!s)
        give_up("%s", err.text);
    return s;
}

static void set(struct stage *s, const char *param, double number)
{
    struct error err;
    if (!stage_set_number(s, param, number, &err))
        give_up("%s", err.text);
}

/* Lower or sharper sections would leave the single-precision peers too inexact to check. */
static void add_allpass(struct channel *c, bool second_order, uint64_t *seed)
{
    struct stage *s = add(c, second_order ? "allpass2" : "allpass1");
    set(s, "freq", random_log_between(seed, 200, 12000));
    if (second_order)
        set(s, "q", random_log_between(seed, 0.5, 3));
}

static void add_phaser(struct channel *c, size_t stages, uint64_t *seed)
{
    struct stage *s = add(c, "phaser");
    set(s, "stages", (double)stages);
    set(s, "rate", random_between(seed, 0.3, 1));
    set(s, "low", random_between(seed, 150, 300));
    set(s, "high", random_between(seed, 2000, 4000));
    set(s, "feedback", 0.5);
}

static void add_diffuser(struct channel *c, size_t sections, uint64_t *seed)
{
    struct stage *s = add(c, "diffuser");
    set(s, "sections", (double)sections);
    set(s, "size", 128);
    set(s, "g", random_between(seed, 0.5, 0.7));
    set(s, "seed", random_below(seed, 1000));
}

static void fill_channel(const struct work *w, struct channel *c, uint64_t *seed)
{
    size_t length = w->length;
    if (w->kind == WORK_PHASER) {
        add_phaser(c, length, seed);
    } else if (w->kind == WORK_DIFFUSER) {
        add_diffuser(c, length, seed);
    } else {
        if (w->kind == WORK_UNEQUAL)
            length = 1 + random_below(seed, (uint32_t)(2 * length - 1));
        if (w->kind == WORK_MIXED)
            set(add(c, "delay"), "time", random_between(seed, 1, 20));
        while (c->n_stages < length)
            add_allpass(c, w->kind != WORK_MIXED || random_below(seed, 2), seed);
    }
}

static size_t count_sections(const struct design *d)
{
    if (d->kind == DESIGN_PHASER)
        return d->phaser.stages;
    if (d->kind == DESIGN_COMBS)
        return d->combs.n;
    return d->n_sections + (d->kind == DESIGN_DELAY);
}

static void make_rig(struct work *w)
{
    struct error err;
    uint64_t seed = 1;
    for (size_t i = 0; i < w->channels; i++) {
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "c%zu", i);
        struct channel *c = rig_add_channel(&w->rig, name, &err);
        if (!c)
            give_up("%s", err.text);
        fill_channel(w, c, &seed);
    }
    if (!rig_prepare(&w->rig, BENCH_RATE_HZ, &err))
        give_up("%s", err.text);
    for (size_t i = 0; i < w->channels; i++)
        for (size_t s = 0; s < w->rig.channels[i].n_stages; s++)
            w->sections += count_sections(w->rig.channels[i].stages[s].design);
}

static bool read_spec(struct work *w, const char *spec)
{
    char *rest;
    w->channels = strtoul(spec, &rest, 10);
    if (*rest != 'x')
        return false;
    w->length = strtoul(rest + 1, &rest, 10);
    for (size_t kind = 1; kind < COUNT(kind_suffixes); kind++)
        if (strncmp(rest, kind_suffixes[kind], strlen(kind_suffixes[kind])) == 0)
            w->kind = (enum work_kind)kind;
    rest += strlen(kind_suffixes[w->kind]);
    w->frames = *rest == '@' ? (uint32_t)strtoul(rest + 1, &rest, 10) : BENCH_FRAMES;
    return !*rest && w->channels >= 1 && w->channels <= MAX_CHANNELS && w->length >= 1 && w->frames >= 1 &&
           w->frames <= MAX_FRAMES;
}

struct work *work_new(const char *spec)
{
    struct work *w = allocate(1, sizeof *w);
    if (!read_spec(w, spec)) {
        free(w);
        return NULL;
    }
    make_rig(w);
    for (size_t i = 0; i < w->channels; i++) {
        w->in[i] = allocate(w->frames, sizeof(float));
        w->out[i] = allocate(w->frames, sizeof(float));
    }
    work_fill_input(w, &(uint64_t){ 2 });
    return w;
}

void work_fill_input(struct work *w, uint64_t *seed)
{
    for (size_t i = 0; i < w->channels; i++)
        for (uint32_t n = 0; n < w->frames; n++)
            w->in[i][n] = (float)random_between(seed, -0.25, 0.25);
}

void work_free(struct work *w)
{
    for (size_t i = 0; i < w->channels; i++) {
        free(w->in[i]);
        free(w->out[i]);
    }
    rig_clear(&w->rig);
    free(w);
}
