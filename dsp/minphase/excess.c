/* An allpass of order N lags by N half cycles at half the sample rate, and a section's pole lies about where
 * it is half way through its own cycle. That gives the order and a start; least squares does the rest. */
#include "dsp/minphase/excess.h"

#include "dsp/fit.h"
#include "dsp/section.h"
#include "dsp/stages/general.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

enum { MAX_POINTS = 1024 };

struct problem {
    size_t order, n_points;
    struct {
        double freq, lag, weight; /* lag is in cycles. */
    } points[MAX_POINTS];
};

static double complex excess_at(const struct spectra *s, size_t bin)
{
    return (double complex)s->original[bin] * conj(s->minimum[bin]);
}

static double freq_of(const struct spectra *s, size_t bin)
{
    return 0.5 * (double)bin / (double)(s->n_bins - 1);
}

/* Keeps a point for every twelfth of a cycle, and a dozen to the octave. Returns the whole lag, less the
 * delay's. */
static double follow_lag(const struct spectra *s, size_t delay, struct problem *p)
{
    double lag = 0, kept_lag = 0, kept_freq = 0, peak = 0;
    for (size_t k = 1; k < s->n_bins; k++)
        peak = fmax(peak, cabsf(s->original[k]));
    for (size_t k = 1; k < s->n_bins; k++) {
        double freq = freq_of(s, k);
        lag -= carg(excess_at(s, k) * conj(excess_at(s, k - 1))) / (2 * M_PI) + (double)delay * freq_of(s, 1);
        if (p->n_points == MAX_POINTS ||
            (fabs(lag - kept_lag) < 1.0 / 12 && freq < 1.06 * kept_freq && k + 1 < s->n_bins))
            continue;
        p->points[p->n_points].freq = kept_freq = freq;
        p->points[p->n_points].lag = kept_lag = lag;
        p->points[p->n_points++].weight = cabsf(s->original[k]) / peak;
    }
    return lag;
}

/* The parameters are the logarithms of tan(pi freq) and of q; a first-order section comes last. */
static void to_sections(size_t order, const double *params, struct section *sections)
{
    for (size_t k = 0; k < order; k += 2) {
        double freq = atan(exp(clamp(params[k], -11, 11))) / M_PI;
        sections[k / 2] =
            k + 1 < order ? section_second(freq, exp(clamp(params[k + 1], -7, 9))) : section_first(freq);
    }
}

static void residuals(void *context, const double *params, double *out)
{
    const struct problem *p = context;
    struct section sections[GENERAL_MAX_ORDER / 2];
    to_sections(p->order, params, sections);
    for (size_t i = 0; i < p->n_points; i++) {
        double miss = p->points[i].lag;
        for (size_t k = 0; 2 * k < p->order; k++)
            miss += section_phase(&sections[k], p->points[i].freq) / (2 * M_PI);
        out[i] = p->points[i].weight * miss;
    }
}

/* The logarithm of tan(pi freq) where the lag first reaches `cycles`. */
static double place_of(const struct problem *p, double cycles)
{
    size_t i = 0;
    while (i + 1 < p->n_points && p->points[i].lag < cycles)
        i++;
    return clamp(log(tan(M_PI * p->points[i].freq)), -10, 10);
}

/* A first-order section, if there is one, is taken to come after `n_below` of the others. */
static void start(const struct problem *p, size_t n_below, double *params)
{
    for (size_t k = 0; k + 1 < p->order; k += 2) {
        double middle = 0.5 * (double)k + 0.5 + (k / 2 >= n_below && p->order % 2 == 1 ? 0.5 : 0);
        double width = place_of(p, middle + 0.25) - place_of(p, middle - 0.25);
        params[k] = place_of(p, middle);
        params[k + 1] = -log(2 * sinh(fmax(width, 1e-4) / 2));
    }
    if (p->order % 2 == 1)
        params[p->order - 1] = place_of(p, (double)n_below + 0.25);
}

static void fit_sections(struct problem *p, struct excess *excess)
{
    struct fit fit = { .n_params = p->order,
                       .n_residuals = p->n_points,
                       .residuals = residuals,
                       .context = p,
                       .max_steps = 40,
                       .tolerance = 1e-5 };
    double params[GENERAL_MAX_ORDER] = { 0 }, least = INFINITY;
    size_t n_second = p->order / 2;
    for (size_t n_below = 0; n_below <= (p->order % 2 == 1 ? n_second : 0); n_below += 1 + n_second / 3) {
        start(p, n_below, params);
        double sum = fit_run(&fit, params);
        if (sum < least) {
            least = sum;
            to_sections(p->order, params, excess->sections);
            excess->n_sections = (p->order + 1) / 2;
        }
    }
}

bool excess_fit(const struct spectra *s, struct excess *excess, size_t *order)
{
    struct problem *p = calloc(1, sizeof *p);
    if (!p)
        return false;
    p->order = (size_t)fmax(round(2 * follow_lag(s, excess->delay, p)), 0);
    *order = p->order + excess->delay;
    if (p->order <= GENERAL_MAX_ORDER) {
        excess->inverted = creal(excess_at(s, 0)) < 0;
        fit_sections(p, excess);
    }
    free(p);
    return true;
}

double excess_error(const struct spectra *s, const struct excess *excess)
{
    double missed = 0, whole = 0;
    for (size_t k = 0; k < s->n_bins; k += 1 + k / 2048) {
        double freq = freq_of(s, k),
               phase = -2 * M_PI * freq * (double)excess->delay + (excess->inverted ? M_PI : 0);
        for (size_t i = 0; i < excess->n_sections; i++)
            phase += section_phase(&excess->sections[i], freq);
        size_t stands_for = 1 + k / 2048;
        missed += (double)stands_for * pow(cabs(s->original[k] - s->minimum[k] * cexp(I * phase)), 2);
        whole += (double)stands_for * pow(cabsf(s->original[k]), 2);
    }
    return sqrt(missed / whole);
}
