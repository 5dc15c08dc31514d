#include "dsp/align/chain.h"

#include "dsp/response.h"
#include "dsp/stages/types.h"

#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static bool is_align_stage(const struct stage *s)
{
    return strncasecmp(s->name, ALIGN_PREFIX, strlen(ALIGN_PREFIX)) == 0;
}

static bool is_heard(const struct channel *c, const struct stage *s)
{
    return c->keys[KEY_BYPASS].number == 0 && !stage_is_bypassed(s);
}

static bool is_effect(const struct stage *s)
{
    return s->design && (s->design->kind == DESIGN_PHASER || s->design->kind == DESIGN_COMBS);
}

double chain_delay(const struct channel *c, double rate_hz)
{
    double samples = 0;
    for (const struct stage *s = c->stages; s < c->stages + c->n_stages; s++)
        if (s->type == &stage_delay && is_heard(c, s))
            samples += value_samples(&s->values[stage_param_find(s->type, "time")], rate_hz);
    return samples / rate_hz;
}

bool chain_copy(struct chain *to, const struct channel *c, double rate_hz, bool with_align_stages)
{
    *to = (struct chain){ .inverted = c->keys[KEY_INVERT].number != 0 };
    if (!channel_copy(&to->steady, c))
        return false;
    for (size_t k = to->steady.n_stages; k-- > 0;) {
        struct stage *s = &to->steady.stages[k];
        to->has_effects |= is_effect(s) && is_heard(c, s);
        if (is_effect(s) || (is_align_stage(s) && !with_align_stages))
            channel_remove_stage(&to->steady, s);
    }
    to->delay = chain_delay(&to->steady, rate_hz);
    return true;
}

void chain_clear(struct chain *c)
{
    channel_clear(&c->steady);
}

bool chain_equal(const struct chain *a, const struct chain *b)
{
    if (a->inverted != b->inverted || a->steady.n_stages != b->steady.n_stages)
        return false;
    for (size_t k = 0; k < a->steady.n_stages; k++) {
        const struct stage *x = &a->steady.stages[k], *y = &b->steady.stages[k];
        if (stage_is_bypassed(x) != stage_is_bypassed(y) ||
            (x->design != y->design && !(x->design && y->design && design_equal(x->design, y->design))))
            return false;
    }
    return true;
}

double pair_add_chains(struct pair *pair, const struct chain chains[2])
{
    /* The treble sets the delay, so the search follows the group delay there. */
    double shift = 0, total = 0;
    for (struct pair_point *p = pair->points; p < pair->points + pair->n; p++) {
        struct response a = channel_response(&chains[SIDE_A].steady, p->hz);
        struct response b = channel_response(&chains[SIDE_B].steady, p->hz);
        p->phase += carg(b.h) - carg(a.h);
        shift += p->weight * p->hz * (response_delay_ms(a) - response_delay_ms(b)) / 1000;
        total += p->weight * p->hz;
    }
    shift /= total;
    pair->earliest += shift;
    pair->latest += shift;
    pair->arrival += shift;
    return shift;
}

static double to_digits(double x, int digits)
{
    double scale = pow(10, digits - 1 - floor(log10(x)));
    return round(x * scale) / scale;
}

void alignment_tidy(struct alignment *x, double rate_hz)
{
    const double as_good_as_whole = 0.004; /* Half a degree at 15 kHz. */
    double samples = x->delay * rate_hz;
    if (fabs(samples - round(samples)) < as_good_as_whole)
        x->delay = round(samples) / rate_hz;
    for (struct align_section *s = x->sections; s < x->sections + x->n_sections; s++) {
        s->hz = to_digits(s->hz, 6);
        s->q = s->order == 2 ? to_digits(s->q, 5) : 0;
    }
}

bool delay_needs_padding(double samples)
{
    return samples < ALIGN_PAD_SAMPLES && fabs(samples - round(samples)) > 1e-6;
}

void alignment_delays(const struct alignment *x, double rate_hz, double samples[2])
{
    double late = fabs(x->delay) * rate_hz;
    double pad = delay_needs_padding(late) ? ALIGN_PAD_SAMPLES : 0;
    samples[SIDE_A] = pad + (x->delay < 0 ? late : 0);
    samples[SIDE_B] = pad + (x->delay > 0 ? late : 0);
}

/* Milliseconds hold at any rate. Whole samples keep all their digits, so that they stay whole. */
static bool write_delay(struct channel *c, double samples, double rate_hz, struct error *err)
{
    const double usual_history_ms = 500, room = 1.25, longest_ms = 10000;
    bool whole = fabs(samples - round(samples)) < 1e-6;
    double digits = whole ? 1e9 : 1e6, ms = round(1000 * samples / rate_hz * digits) / digits;
    double history = clamp(ceil(ms * room / 100) * 100, usual_history_ms, longest_ms);
    struct stage *s = channel_add_stage(c, ALIGN_PREFIX "delay", &stage_delay, err);
    return s && stage_set_number(s, "time", ms, err) && stage_set_number(s, "max", history, err);
}

static bool write_section(struct channel *c, const struct align_section *section, size_t number,
                          struct error *err)
{
    char name[NAME_SIZE];
    snprintf(name, sizeof name, ALIGN_PREFIX "%zu", number);
    struct stage *s =
        channel_add_stage(c, name, section->order == 1 ? &stage_allpass1 : &stage_allpass2, err);
    return s && stage_set_number(s, "freq", section->hz, err) &&
           (section->order == 1 || stage_set_number(s, "q", section->q, err));
}

bool alignment_write(const struct alignment *x, enum side side, double rate_hz, struct channel *c,
                     struct error *err)
{
    for (size_t k = c->n_stages; k-- > 0;)
        if (is_align_stage(&c->stages[k]))
            channel_remove_stage(c, &c->stages[k]);
    double samples[2];
    alignment_delays(x, rate_hz, samples);
    if (samples[side] > 0 && !write_delay(c, samples[side], rate_hz, err))
        return false;
    size_t n = 0;
    for (size_t k = 0; k < x->n_sections; k++)
        if (x->sections[k].side == side && !write_section(c, &x->sections[k], ++n, err))
            return false;
    struct value flipped = { .number = c->keys[KEY_INVERT].number == 0, .given = true };
    return side == SIDE_A || !x->inverted || channel_set(c, KEY_INVERT, &flipped, err);
}
