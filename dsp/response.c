#include "dsp/response.h"

#include "dsp/section.h"

#include <complex.h>
#include <math.h>

static const double SILENCE = 1e-15;

double response_db(struct response r)
{
    return 20 * log10(fmax(cabs(r.h), SILENCE));
}

double response_degrees(struct response r)
{
    return cabs(r.h) > SILENCE ? carg(r.h) * 180 / M_PI : 0;
}

double response_delay_ms(struct response r)
{
    return cabs(r.h) > SILENCE ? -1000 * cimag(r.slope / r.h) : 0;
}

static struct response constant(double gain)
{
    return (struct response){ gain, 0 };
}

static struct response allpass(double phase, double delay_s)
{
    double complex h = cos(phase) + I * sin(phase);
    return (struct response){ h, -I * delay_s * h };
}

static struct response series(struct response a, struct response b)
{
    return (struct response){ a.h * b.h, a.slope * b.h + a.h * b.slope };
}

static struct response blend(double gain_a, struct response a, double gain_b, struct response b)
{
    return (struct response){ gain_a * a.h + gain_b * b.h, gain_a * a.slope + gain_b * b.slope };
}

static struct response over(struct response a, struct response b)
{
    return (struct response){ a.h / b.h, (a.slope * b.h - a.h * b.slope) / (b.h * b.h) };
}

static struct response samples_late(double samples, double freq, double rate_hz)
{
    return allpass(-2 * M_PI * freq * samples, samples / rate_hz);
}

static struct response cascade(const struct design *d, uint32_t from, uint32_t to, double freq)
{
    double phase = 0, delay = 0;
    for (uint32_t i = from; i < to; i++) {
        phase += section_phase(&d->sections[i], freq);
        delay += section_group_delay(&d->sections[i], freq);
    }
    return allpass(phase, delay / d->rate_hz);
}

static struct response combs(const struct design *d, double freq)
{
    const struct combs_design *c = &d->combs;
    double phase = 0, delay = 0;
    for (uint32_t i = 0; i < c->n; i++) {
        double turn = remainder(freq * c->lengths[i], 1);
        phase += section_phase(&c->section, turn);
        delay += section_group_delay(&c->section, turn) * c->lengths[i];
    }
    return blend(1 - c->mix, constant(1), c->mix, allpass(phase, delay / d->rate_hz));
}

static struct response phaser(const struct design *d, double freq, double position)
{
    const struct phaser_design *p = &d->phaser;
    struct section lag = section_first(p->low * pow(p->high / p->low, position));
    struct response chain = allpass(p->stages * section_phase(&lag, freq),
                                    p->stages * section_group_delay(&lag, freq) / d->rate_hz);
    struct response loop = series(chain, samples_late(1, freq, d->rate_hz));
    return blend(1 - p->mix, constant(1), p->mix, over(chain, blend(1, constant(1), -p->feedback, loop)));
}

struct response design_response_at(const struct design *d, double hz, double position)
{
    double freq = hz / d->rate_hz, sign = d->inverted ? -1 : 1;
    switch (d->kind) {
    case DESIGN_DELAY:
        return series(samples_late(d->delay.whole, freq, d->rate_hz), cascade(d, 0, d->n_sections, freq));
    case DESIGN_COMBS:
        return combs(d, freq);
    case DESIGN_PHASER:
        return phaser(d, freq, position);
    case DESIGN_ROTATE:
        return blend(cos(d->rotate.angle), cascade(d, 0, d->rotate.n_first, freq),
                     sign * sin(d->rotate.angle), cascade(d, d->rotate.n_first, d->n_sections, freq));
    default:
        return series(constant(sign), cascade(d, 0, d->n_sections, freq));
    }
}

/* A sweep with a rate of 0 stays where its phase puts it. */
static double standing_position(const struct phaser_design *p)
{
    if (p->rate != 0 || (p->shape != SHAPE_SINE && p->shape != SHAPE_TRIANGLE))
        return p->position;
    double triangle = 2 * fabs(remainder(p->phase, 1));
    return p->shape == SHAPE_SINE ? (1 - cos(M_PI * triangle)) / 2 : triangle;
}

struct response design_response(const struct design *d, double hz)
{
    return design_response_at(d, hz, d->kind == DESIGN_PHASER ? standing_position(&d->phaser) : 0);
}

struct response channel_response(const struct channel *c, double hz)
{
    double gain = pow(10, c->keys[KEY_GAIN].number / 20);
    struct response r = constant(c->keys[KEY_INVERT].number != 0 ? -gain : gain);
    if (c->keys[KEY_BYPASS].number != 0)
        return r;
    for (size_t i = 0; i < c->n_stages; i++)
        if (c->stages[i].design && !stage_is_bypassed(&c->stages[i]))
            r = series(r, design_response(c->stages[i].design, hz));
    return r;
}

/* `known` keeps a channel that many others sum from being worked out more than once. */
static void follow_sums(const struct rig *rig, size_t index, double hz, struct response *out, bool *known)
{
    if (known[index])
        return;
    const struct channel *c = &rig->channels[index];
    size_t sources[MAX_CHANNELS], n = rig_sum_sources(rig, c, sources);
    struct response fed = constant(n ? 0 : 1);
    for (size_t i = 0; i < n; i++) {
        follow_sums(rig, sources[i], hz, out, known);
        if (rig->channels[sources[i]].keys[KEY_MUTE].number == 0)
            fed = blend(1, fed, 1, out[sources[i]]);
    }
    out[index] = series(fed, channel_response(c, hz));
    known[index] = true;
}

void rig_response(const struct rig *rig, double hz, struct response *out)
{
    bool known[MAX_CHANNELS] = { false };
    for (size_t i = 0; i < rig->n_channels; i++)
        follow_sums(rig, i, hz, out, known);
}
