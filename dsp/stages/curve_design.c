/* A larger constant brings more sections, which follow a curve more closely. So constants are tried from the
 * least up, each with several starts, until one will do. */
#include "dsp/section.h"
#include "dsp/stages/curve_trial.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_CONSTANTS = 40 };

static const double MAX_CONSTANT_S = 0.005;
static const double AIM = 0.03; /* Of the span; well inside CURVE_MET. */
static const double SEARCH_WORK = 0.5e9, TRIAL_WORK = 0.06e9, POLISH_WORK = 0.15e9;
static const double offsets[] = { 0.5, 0, 0.25, 0.75 };

struct search {
    const struct curve *curve;
    double max_constant;
    struct trial trial, best;
    double best_error;
};

/* None if the curve can do without, then ever more; last, for a curve that lies high, less than none. */
static size_t list_constants(const struct search *s, double *constants)
{
    double lowest = curve_lowest(s->curve), least = 0.04 * curve_span(s->curve);
    double first = fmax(lowest, least), top = fmax(s->max_constant + lowest, first);
    size_t n = 0, steps = (size_t)fmin(ceil(log(top / first) / log(1.4)), 16);
    for (size_t i = 0; i <= steps; i++)
        constants[n++] = first * pow(top / first, steps ? (double)i / (double)steps : 0) - lowest;
    for (int halvings = 1; halvings < 12 && ldexp(first, -halvings) >= least; halvings++)
        constants[n++] = ldexp(first, -halvings) - lowest;
    return n;
}

/* The largest miss, at the points and at each section's peak, once the constant is moved to the middle of
 * them. */
static double measure(const struct search *s, const struct trial *t, double *constant)
{
    const struct curve *c = s->curve;
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < t->n_points; i++) {
        low = fmin(low, t->points[i].miss);
        high = fmax(high, t->points[i].miss);
    }
    for (size_t i = 0; i < t->n_sections; i++) {
        double w = t->sections[i].corner, freq = atan(w) / M_PI;
        if (freq > c->points[0].freq && freq < c->points[c->n - 1].freq)
            high = fmax(high, trial_delay(t, w) - curve_at(c, freq) - t->constant);
    }
    *constant = fmin(t->constant + (high + low) / 2, s->max_constant);
    return fmax(high + t->constant - *constant, *constant - t->constant - low);
}

/* Returns whether the curve fitted within the limit on sections. */
static bool try_one(struct search *s, double constant, double offset)
{
    struct trial *t = &s->trial;
    t->constant = constant;
    bool fits = trial_start(t, s->curve, offset);
    if (fits)
        trial_refine(t, false, t->work + TRIAL_WORK);
    double error = measure(s, t, &constant);
    if (error < 0.97 * s->best_error || (error <= t->aim && error < s->best_error)) {
        s->best_error = error;
        s->best = *t;
    }
    return fits;
}

static void search(struct search *s)
{
    double constants[MAX_CONSTANTS], aim = s->trial.aim;
    size_t n = list_constants(s, constants);
    for (size_t i = 0; i < n; i++)
        for (size_t k = 0; k < COUNT(offsets); k++) {
            if (s->best_error <= aim)
                return;
            if (k > 0 && s->trial.work > SEARCH_WORK * (double)(i + 1) / (double)n)
                break;
            if (!try_one(s, constants[i], offsets[k]))
                break;
        }
    s->trial = s->best;
    trial_refine(&s->trial, true, s->trial.work + POLISH_WORK);
    double constant, error = measure(s, &s->trial, &constant);
    if (error < 1.03 * s->best_error)
        s->best = s->trial;
}

static struct section to_section(const struct trial_section *s)
{
    double freq = atan(s->corner) / M_PI;
    return s->is_first_order ? section_first(freq) : section_second(freq, s->corner / s->width);
}

/* The points of a trial miss the tips of its ripple, so the error that is reported comes from a finer grid.
 */
static void measure_result(const struct search *s, struct curve_result *result)
{
    enum { FINER = 4 };
    const struct trial *t = &s->best;
    result->error = measure(s, t, &result->constant);
    for (size_t i = 0; i + 1 < t->n_points; i++)
        for (int k = 1; k < FINER; k++) {
            double w = t->points[i].w + (t->points[i + 1].w - t->points[i].w) * k / FINER;
            double miss = trial_delay(t, w) - curve_at(s->curve, atan(w) / M_PI) - result->constant;
            result->error = fmax(result->error, fabs(miss));
        }
}

bool curve_design(const struct curve *c, double rate_hz, struct curve_result *result)
{
    if (curve_highest(c) == curve_lowest(c) && curve_highest(c) <= 0) {
        *result = (struct curve_result){ .constant = -curve_lowest(c) };
        return true;
    }
    struct search *s = calloc(1, sizeof *s);
    if (!s)
        return false;
    s->curve = c;
    s->max_constant = MAX_CONSTANT_S * rate_hz - fmin(curve_lowest(c), 0);
    s->best_error = INFINITY;
    s->trial.aim = AIM * curve_span(c);
    search(s);
    measure_result(s, result);
    result->n_sections = (uint32_t)s->best.n_sections;
    for (size_t i = 0; i < result->n_sections; i++)
        result->sections[i] = to_section(&s->best.sections[i]);
    free(s);
    return true;
}
