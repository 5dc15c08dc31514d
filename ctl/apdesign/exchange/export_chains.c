/* Brings a rig down to what a format can hold, and lists the rest. */
#include "conf/number.h"
#include "ctl/apdesign/exchange/export.h"
#include "dsp/section.h"
#include "dsp/stages/types.h"
#include "dsp/suggest.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { DERIVED_DIGITS = 12 };

static const struct export_format formats[] = {
    { "apo", export_write_apo, DELAY_WHOLE, .has_gain = true, .has_first_order = true, .has_channels = true },
    { "rew", export_write_rew, DELAY_NONE },
    { "camilladsp", export_write_camilladsp, DELAY_FRACTIONAL, .has_gain = true, .has_first_order = true,
      .has_channels = true },
    { "minidsp", export_write_minidsp, DELAY_NONE, .has_gain = true, .has_first_order = true },
    { "sox", export_write_sox, DELAY_WHOLE, .has_gain = true, .has_first_order = true, .has_channels = true },
};

const struct export_format *export_format_find(const char *name, struct error *err)
{
    struct suggestion s = { .typed = name };
    for (size_t i = 0; i < COUNT(formats); i++) {
        if (strcasecmp(formats[i].name, name) == 0)
            return &formats[i];
        suggest_offer(&s, formats[i].name);
    }
    suggest_write(&s, "format", err);
    return NULL;
}

struct builder {
    struct export *ex;
    const struct export_format *format;
    struct chain *chain;
};

static void leave_out(const struct builder *b, const char *part, const char *lacks)
{
    fprintf(b->ex->report, "left out: %s/%s: %s has no %s\n", b->chain->name, part, b->format->name, lacks);
}

static const struct value *value_of(const struct stage *s, const char *param)
{
    return &s->values[stage_param_find(s->type, param)];
}

/* The numbers that the user typed, where there are any, and not those worked back from coefficients. */
static struct step section_step(const struct stage *s, struct section section, bool as_typed, double rate_hz)
{
    struct step step = { .stage = s, .section = section };
    step.hz = as_typed ? value_of(s, "freq")->number
                       : number_round(section_freq(&section) * rate_hz, DERIVED_DIGITS);
    if (section.order == 2)
        step.q = as_typed ? value_of(s, "q")->number : number_round(section_q(&section), DERIVED_DIGITS);
    return step;
}

static void add_sections(const struct builder *b, const struct stage *s)
{
    bool as_typed = (s->type == &stage_allpass1 || s->type == &stage_allpass2) && !s->design->note_is_warning;
    for (uint32_t i = 0; i < s->design->n_sections; i++)
        b->chain->steps[b->chain->n_steps++] =
            section_step(s, s->design->sections[i], as_typed, b->ex->rate_hz);
    b->chain->inverted ^= s->design->inverted;
}

/* Where a tool rounds delays, the fraction goes out as the very allpass that makes it here. */
static void add_delay(const struct builder *b, const struct stage *s)
{
    const struct design *d = s->design;
    bool split = d->n_sections > 0 && b->format->delay == DELAY_WHOLE;
    struct value time =
        split ? (struct value){ .number = d->delay.whole, .in_samples = true } : *value_of(s, "time");
    if (b->format->delay == DELAY_NONE) {
        if (time.number > 0)
            leave_out(b, s->name, "delay");
        return;
    }
    if (time.number > 0)
        b->chain->steps[b->chain->n_steps++] = (struct step){ .stage = s, .time = time };
    if (split)
        add_sections(b, s);
}

/* Two first-order sections are one second-order section with real poles. */
static void pair_first_orders(const struct builder *b)
{
    struct chain *chain = b->chain;
    struct step *single = NULL;
    size_t kept = 0;
    for (size_t i = 0; i < chain->n_steps; i++) {
        struct step step = chain->steps[i];
        if (step.section.order == 1 && single) {
            struct section both = { single->section.a1 + step.section.a1,
                                    single->section.a1 * step.section.a1, 2 };
            *single = section_step(single->stage, both, false, b->ex->rate_hz);
            single = NULL;
            continue;
        }
        single = step.section.order == 1 ? &chain->steps[kept] : single;
        chain->steps[kept++] = step;
    }
    chain->n_steps = kept;
    if (single) {
        leave_out(b, single->stage->name, "first-order allpass");
        memmove(single, single + 1, (--chain->n_steps - (size_t)(single - chain->steps)) * sizeof *single);
    }
}

static void add_keys(const struct builder *b, const struct channel *c)
{
    struct chain *chain = b->chain;
    chain->inverted ^= c->keys[KEY_INVERT].number != 0;
    chain->db = c->keys[KEY_GAIN].number;
    if (!b->format->has_gain) {
        if (chain->db != 0)
            leave_out(b, "gain", "gain");
        if (chain->inverted)
            leave_out(b, "invert", "polarity");
        chain->db = 0;
        chain->inverted = false;
    }
    if (c->keys[KEY_TRACK].text)
        leave_out(b, "track", "tracking");
    if (c->keys[KEY_MUTE].number != 0)
        fprintf(b->ex->report, "left out: %s/mute: the exported channel is not muted\n", c->name);
}

static bool build_chain(const struct builder *b, const struct channel *c)
{
    size_t room = 1;
    for (size_t k = 0; k < c->n_stages; k++)
        room += 1 + c->stages[k].design->n_sections;
    b->chain->steps = malloc(room * sizeof *b->chain->steps);
    if (!b->chain->steps)
        return false;
    for (size_t k = 0; k < c->n_stages; k++) {
        const struct stage *s = &c->stages[k];
        if (stage_is_bypassed(s) || c->keys[KEY_BYPASS].number != 0)
            fprintf(b->ex->report, "left out: %s/%s: it is bypassed\n", c->name, s->name);
        else if (s->design->kind == DESIGN_CASCADE)
            add_sections(b, s);
        else if (s->design->kind == DESIGN_DELAY)
            add_delay(b, s);
        else
            leave_out(b, s->name, s->type->name);
    }
    if (!b->format->has_first_order)
        pair_first_orders(b);
    add_keys(b, c);
    return true;
}

static bool is_empty(const struct chain *chain)
{
    return chain->n_steps == 0 && chain->db == 0 && !chain->inverted;
}

static bool build_chains(struct export *ex, const struct rig *rig, const struct channel *only,
                         const struct export_format *format)
{
    for (size_t i = 0; i < rig->n_channels; i++) {
        const struct channel *c = &rig->channels[i];
        if (only && c != only)
            continue;
        if (c->keys[KEY_SUM].text) {
            fprintf(ex->report, "left out: %s/sum: %s\n", c->name,
                    only ? "only the channel's own stages are exported"
                         : "the channel mixes others; pick it with --channel");
            if (!only)
                continue;
        }
        struct builder b = { ex, format, &ex->chains[ex->n_chains] };
        *b.chain = (struct chain){ .name = c->name, .position = ex->n_chains++ };
        if (!build_chain(&b, c))
            return false;
    }
    return true;
}

/* Puts the first chain that holds anything in front, and lists the others. */
static void keep_one(struct export *ex, size_t first, const struct export_format *format)
{
    struct chain picked = ex->chains[first];
    ex->chains[first] = ex->chains[0];
    ex->chains[0] = picked;
    if (ex->n_chains > 1)
        fprintf(ex->report, "note: a %s file holds one channel; this is %s\n", format->name, picked.name);
    for (size_t i = 1; i < ex->n_chains; i++)
        if (!is_empty(&ex->chains[i]))
            fprintf(ex->report, "left out: %s: export it with --channel %s\n", ex->chains[i].name,
                    ex->chains[i].name);
}

bool export_rig(const struct rig *rig, const char *channel, const struct export_format *format,
                double rate_hz, FILE *out, FILE *report, struct error *err)
{
    const struct channel *only = channel ? rig_find_channel(rig, channel) : NULL;
    if (channel && !only) {
        rig_write_unknown_channel(rig, channel, err);
        return false;
    }
    struct export ex = { .rate_hz = rate_hz, .out = out, .report = report };
    bool ok = build_chains(&ex, rig, only, format) || error_no_memory(err);
    size_t first = 0;
    while (ok && first < ex.n_chains && is_empty(&ex.chains[first]))
        first++;
    ok = ok && (first < ex.n_chains ||
                error_set(err, "nothing to export: there is nothing here that %s can hold", format->name));
    if (ok && !format->has_channels)
        keep_one(&ex, first, format);
    if (ok)
        format->write(&ex);
    for (size_t i = 0; i < ex.n_chains; i++)
        free(ex.chains[i].steps);
    return ok;
}
