#include "dsp/align/flatten.h"

#include "dsp/align/chain.h"
#include "dsp/response.h"
#include "dsp/stages/types.h"

#include <math.h>
#include <string.h>

static const double POINTS_PER_OCTAVE = 6;
/* A section buys one cycle of delay times bandwidth. This leaves some for the design's own constant. */
static const double MOST_CYCLES = 400;

struct band flatten_band(const struct measurement *m, struct band within)
{
    double least_db = measurement_top_db(m) - 20;
    struct band band = { INFINITY, 0 };
    for (const struct measured *p = m->points; p < m->points + m->n; p++)
        if (p->coherence > 0 && p->db >= least_db)
            band = (struct band){ fmin(band.low_hz, p->hz), p->hz };
    return (struct band){ fmax(band.low_hz, within.low_hz), fmin(band.high_hz, within.high_hz) };
}

/* The slope of the phase over a third of an octave, weighted by power: in a notch the phase jumps, but
 * nothing is heard. NAN if there is nothing to go by. */
static double group_delay_ms(const struct measurement *m, double hz)
{
    enum { STEPS = 48 };
    double sum = 0, total = 0;
    struct measured a, b;
    for (int k = -STEPS; k < STEPS; k++) {
        if (!measurement_at(m, hz * exp2(k / (POINTS_PER_OCTAVE * STEPS)), &a) ||
            !measurement_at(m, hz * exp2((k + 1) / (POINTS_PER_OCTAVE * STEPS)), &b))
            continue;
        double weight = a.coherence * b.coherence * pow(10, (a.db + b.db) / 20) * (STEPS - fabs(k + 0.5));
        sum += weight * (a.phase - b.phase) / (2 * M_PI * (b.hz - a.hz));
        total += weight;
    }
    return total > 0 ? 1000 * sum / total : NAN;
}

static void sample_group_delay(const struct measurement *m, struct band band, struct flattening *f)
{
    double octaves = log2(band.high_hz / band.low_hz);
    int n = (int)clamp(ceil(octaves * POINTS_PER_OCTAVE), 1, FLATTEN_MAX_POINTS - 1);
    for (int k = 0; k <= n; k++) {
        double hz = round(100 * band.low_hz * exp2(octaves * k / n)) / 100, ms = group_delay_ms(m, hz);
        if (isfinite(ms) && (f->n == 0 || hz > f->hz[f->n - 1])) {
            f->hz[f->n] = hz;
            f->before_ms[f->n++] = ms;
        }
    }
}

static double highest(const double *ms, size_t n)
{
    double most = -INFINITY;
    for (size_t k = 0; k < n; k++)
        most = fmax(most, ms[k]);
    return most;
}

double flatten_spread_ms(const double *ms, size_t n)
{
    double most = highest(ms, n), spread = 0;
    for (size_t k = 0; k < n; k++)
        spread = fmax(spread, most - ms[k]);
    return spread;
}

/* Every frequency waits until `until_ms`, plus `lift_ms`. */
static bool design(const struct flattening *f, double until_ms, double lift_ms, double rate_hz,
                   struct stage *s, struct error *err)
{
    double list[2 * FLATTEN_MAX_POINTS];
    for (size_t k = 0; k < f->n; k++) {
        list[2 * k] = f->hz[k];
        list[2 * k + 1] = round(1e4 * (fmax(until_ms - f->before_ms[k], 0) + lift_ms)) / 1e4;
    }
    struct value curve = { .list = list, .n_list = (uint32_t)(2 * f->n), .given = true };
    return stage_set(s, (size_t)stage_param_find(s->type, "curve"), &curve, rate_hz, err) &&
           stage_prepare(s, rate_hz, err);
}

static bool keep_if_better(const struct stage *trial, struct channel *c, struct flattening *f,
                           struct error *err)
{
    double after_ms[FLATTEN_MAX_POINTS] = { 0 }, worth_it = c->n_stages > 0 ? 0.7 : 0.98;
    for (size_t k = 0; k < f->n; k++)
        after_ms[k] = f->before_ms[k] + response_delay_ms(design_response(trial->design, f->hz[k]));
    if (flatten_spread_ms(after_ms, f->n) > worth_it * flatten_spread_ms(f->after_ms, f->n))
        return true;
    memcpy(f->after_ms, after_ms, f->n * sizeof *after_ms);
    struct stage *s = c->n_stages > 0 ? c->stages : channel_add_stage(c, trial->name, trial->type, err);
    if (!s)
        return false;
    stage_clear(s);
    return stage_copy(s, trial) || error_no_memory(err);
}

/* Detail that is a few hertz wide takes a long delay to resolve, so more is added if the least will not do.
 */
static bool add_stage(struct flattening *f, double rate_hz, struct channel *c, struct error *err)
{
    static const double lifts[] = { 0, 0.35, 1 }; /* Of what the limit leaves. */
    double spread = flatten_spread_ms(f->before_ms, f->n), room = f->limit_ms - spread;
    double until = highest(f->before_ms, f->n) + fmin(room, 0);
    struct stage trial;
    stage_init(&trial, ALIGN_PREFIX "flatten", &stage_phase_eq);
    bool ok = true;
    for (size_t k = 0; ok && k < (room > 0 ? COUNT(lifts) : 1); k++)
        if (flatten_spread_ms(f->after_ms, f->n) > FLATTEN_GOAL * spread)
            ok = design(f, until, lifts[k] * room, rate_hz, &trial, err) && keep_if_better(&trial, c, f, err);
    stage_clear(&trial);
    return ok;
}

bool flatten(const struct measurement *m, struct band band, double max_delay_s, double rate_hz,
             struct channel *c, struct flattening *out, struct error *err)
{
    *out = (struct flattening){ 0 };
    if (band.low_hz < band.high_hz)
        sample_group_delay(m, band, out);
    if (out->n < 2)
        return error_set(err, "%s has no level and phase in the band", m->name);
    memcpy(out->after_ms, out->before_ms, sizeof out->after_ms);
    out->limit_ms = 1000 * fmin(max_delay_s, MOST_CYCLES / (out->hz[out->n - 1] - out->hz[0]));
    return flatten_spread_ms(out->before_ms, out->n) < FLATTEN_EVEN_MS || add_stage(out, rate_hz, c, err);
}
