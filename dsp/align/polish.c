/* Local descent. An allpass is its denominator's conjugate over the denominator, so half of its phase is that
 * denominator's angle: the residual sin(phase / 2) comes from products alone, with no arc tangent. */
#include "dsp/align/problem.h"

#include "dsp/fit.h"

#include <complex.h>
#include <math.h>
#include <string.h>

enum { MAX_UNKNOWNS = 1 + 2 * ALIGN_MAX_SECTIONS };

void problem_init(struct problem *p, const struct pair *pair, double rate_hz, double max_q)
{
    /* Far outside the band a section is only a delay or a change of polarity. */
    double reach = pair->from_programme ? 8 : 4, least_q = pair->from_programme ? 0.1 : 0.3;
    p->pair = pair;
    p->rate_hz = rate_hz;
    p->hz = (struct range){ fmax(pair->points[0].hz / reach, 1),
                            fmin(pair->points[pair->n - 1].hz * reach, 0.48 * rate_hz) };
    p->q = (struct range){ fmax(fmin(least_q, max_q / 2), 0.05), max_q };
    p->work = 0;
    for (size_t i = 0; i < pair->n; i++) {
        p->warped[i] = problem_warp(p, pair->points[i].hz);
        p->root_weight[i] = sqrt(pair->points[i].weight);
    }
}

double problem_warp(const struct problem *p, double hz)
{
    return tan(M_PI * hz / p->rate_hz);
}

double problem_unwarp(const struct problem *p, double warped)
{
    return atan(warped) * p->rate_hz / M_PI;
}

void problem_half_turns(const struct problem *p, const struct alignment *x, double complex *out)
{
    size_t n = p->pair->n;
    for (size_t i = 0; i < n; i++) {
        const struct pair_point *point = &p->pair->points[i];
        double half = (point->phase + (x->inverted ? M_PI : 0)) / 2 - M_PI * point->hz * x->delay;
        out[i] = __builtin_complex(cos(half), sin(half));
    }
    for (size_t k = 0; k < x->n_sections; k++) {
        const struct align_section *s = &x->sections[k];
        double scale = 1 / problem_warp(p, s->hz), second = s->order == 2;
        double damping = (s->side == SIDE_B ? -1 : 1) / (s->order == 2 ? s->q : 1);
        for (size_t i = 0; i < n; i++) {
            double w = p->warped[i] * scale, re = 1 - second * w * w, im = damping * w;
            out[i] = __builtin_complex(creal(out[i]) * re - cimag(out[i]) * im,
                                       creal(out[i]) * im + cimag(out[i]) * re);
        }
        if (k % 8 != 7 && k + 1 != x->n_sections) /* Eight factors cannot overflow. */
            continue;
        for (size_t i = 0; i < n; i++)
            out[i] *= 1 / sqrt(creal(out[i]) * creal(out[i]) + cimag(out[i]) * cimag(out[i]));
    }
}

/* The fit knows no bounds, so each unknown is the angle of a sine that spans its range. */
static double to_angle(double value, struct range r)
{
    const double inside = 0.9995; /* At the very end the slope is 0, and it could never leave. */
    return r.high > r.low ? asin(clamp(2 * (value - r.low) / (r.high - r.low) - 1, -inside, inside)) : 0;
}

static double from_angle(double angle, struct range r)
{
    return r.low + (r.high - r.low) * (1 + sin(angle)) / 2;
}

static double angle_slope(double angle, struct range r)
{
    return (r.high - r.low) * cos(angle) / 2;
}

struct descent {
    struct problem *problem;
    struct range delay, log_warped, log_q;
    size_t n_unknowns;
    /* What the unknowns came to when last asked. */
    double unknowns[MAX_UNKNOWNS];
    bool evaluated;
    struct alignment x;
    double complex turns[PAIR_MAX_POINTS];
};

static size_t pack(const struct descent *d, double *unknowns)
{
    size_t n = 0;
    unknowns[n++] = to_angle(d->x.delay, d->delay);
    for (size_t k = 0; k < d->x.n_sections; k++) {
        const struct align_section *s = &d->x.sections[k];
        double hz = clamp(s->hz, d->problem->hz.low, d->problem->hz.high);
        unknowns[n++] = to_angle(log(problem_warp(d->problem, hz)), d->log_warped);
        if (s->order == 2)
            unknowns[n++] = to_angle(log(s->q), d->log_q);
    }
    return n;
}

static void evaluate(struct descent *d, const double *unknowns)
{
    if (d->evaluated && memcmp(d->unknowns, unknowns, d->n_unknowns * sizeof *unknowns) == 0)
        return;
    memcpy(d->unknowns, unknowns, d->n_unknowns * sizeof *unknowns);
    d->evaluated = true;
    d->x.delay = from_angle(*unknowns++, d->delay);
    for (size_t k = 0; k < d->x.n_sections; k++) {
        struct align_section *s = &d->x.sections[k];
        s->hz = problem_unwarp(d->problem, exp(from_angle(*unknowns++, d->log_warped)));
        if (s->order == 2)
            s->q = fmin(exp(from_angle(*unknowns++, d->log_q)), d->problem->q.high);
    }
    problem_half_turns(d->problem, &d->x, d->turns);
    d->problem->work += (double)(d->problem->pair->n * (30 + 2 * d->x.n_sections));
}

static void residuals(void *context, const double *unknowns, double *out)
{
    struct descent *d = context;
    evaluate(d, unknowns);
    for (size_t i = 0; i < d->problem->pair->n; i++)
        out[i] = d->problem->root_weight[i] * cimag(d->turns[i]);
}

/* Writes the section's one or two columns. `gain` is each residual's slope by half the phase. */
static void section_columns(const struct descent *d, const struct align_section *s, const double *unknowns,
                            const double *gain, double *out)
{
    const struct problem *p = d->problem;
    size_t n = p->pair->n;
    double sign = s->side == SIDE_B ? 1 : -1, scale = 1 / problem_warp(p, s->hz);
    double by_hz = sign * angle_slope(unknowns[0], d->log_warped);
    if (s->order == 1) {
        for (size_t i = 0; i < n; i++) {
            double w = p->warped[i] * scale;
            out[i] = by_hz * gain[i] * w / (1 + w * w);
        }
        return;
    }
    double by_q = sign * angle_slope(unknowns[1], d->log_q), damping = 1 / s->q;
    for (size_t i = 0; i < n; i++) {
        double w = p->warped[i] * scale, re = 1 - w * w, im = w * damping;
        double common = gain[i] * im / (re * re + im * im);
        out[i] = by_hz * common * (1 + w * w);
        out[n + i] = by_q * common * re;
    }
}

static void jacobian(void *context, const double *unknowns, double *out)
{
    struct descent *d = context;
    struct problem *p = d->problem;
    size_t n = p->pair->n, column = 1;
    evaluate(d, unknowns);
    double gain[PAIR_MAX_POINTS] = { 0 }, by_delay = -M_PI * angle_slope(unknowns[0], d->delay);
    for (size_t i = 0; i < n; i++) {
        gain[i] = p->root_weight[i] * creal(d->turns[i]);
        out[i] = by_delay * gain[i] * p->pair->points[i].hz;
    }
    for (size_t k = 0; k < d->x.n_sections; k++) {
        section_columns(d, &d->x.sections[k], unknowns + column, gain, out + column * n);
        column += (size_t)d->x.sections[k].order;
    }
    p->work += (double)(n * column * (column + 10));
}

struct candidate polish(struct problem *p, const struct alignment *start, bool thorough)
{
    struct descent d = { .problem = p,
                         .delay = { p->pair->earliest, p->pair->latest },
                         .log_warped = { log(problem_warp(p, p->hz.low)), log(problem_warp(p, p->hz.high)) },
                         .log_q = { log(p->q.low), log(p->q.high) },
                         .x = *start };
    double unknowns[MAX_UNKNOWNS];
    d.n_unknowns = pack(&d, unknowns);
    struct fit fit = { .n_params = d.n_unknowns,
                       .n_residuals = p->pair->n,
                       .residuals = residuals,
                       .jacobian = jacobian,
                       .context = &d,
                       .max_steps = thorough ? 150 : 30,
                       .tolerance = thorough                  ? 1e-7
                                    : p->pair->from_programme ? 3e-3
                                                              : 2e-4 };
    double cost = fit_run(&fit, unknowns);
    evaluate(&d, unknowns);
    return (struct candidate){ d.x, isnan(cost) ? INFINITY : cost };
}
