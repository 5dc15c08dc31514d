/* Any real allpass, from its denominator: sign z^-N A(1/z) / A(z), factored into sections. */
#include "dsp/stages/general.h"

#include "dsp/polynomial.h"
#include "dsp/stages/parts.h"

#include <complex.h>

enum { COEFFS, SIGN };

static const struct param params[] = {
    [COEFFS] = { .name = "coeffs",
                 .help = "The denominator: 1 a1 ... aN",
                 .kind = PARAM_LIST,
                 .min = 1,
                 .max = GENERAL_MAX_ORDER + 1,
                 .required = true },
    [SIGN] = { .name = "sign",
               .help = "1, or -1 to invert",
               .kind = PARAM_WHOLE,
               .min = -1,
               .max = 1,
               .initial = 1,
               .fader_min = -1,
               .fader_max = 1 },
};

/* Returns the order. */
static uint32_t denominator(const struct value *coeffs, long double *a)
{
    for (uint32_t k = 0; k < coeffs->n_list; k++)
        a[k] = coeffs->list[k];
    return coeffs->n_list - 1;
}

static bool check(const struct value *values, double rate_hz, struct error *err)
{
    (void)rate_hz;
    if (values[SIGN].number == 0)
        return error_set(err, "sign is 0; use 1 or -1");
    if (values[COEFFS].n_list == 0 || values[COEFFS].list[0] == 0)
        return error_set(err, "coeffs must start with 1");
    long double a[GENERAL_MAX_ORDER + 1];
    uint32_t order = denominator(&values[COEFFS], a);
    if (!polynomial_roots_within(a, order, 1 - GENERAL_MARGIN))
        return error_set(err, "coeffs is unstable: it has a pole on or outside the unit circle");
    return true;
}

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    long double a[GENERAL_MAX_ORDER + 1];
    long double complex poles[GENERAL_MAX_ORDER];
    uint32_t order = denominator(&values[COEFFS], a);
    struct design *d = parts_new(DESIGN_CASCADE, rate_hz, (order + 1) / 2, err);
    if (!d)
        return NULL;
    sections_from_poles(poles, polynomial_roots(a, order, poles), d->sections);
    d->inverted = values[SIGN].number < 0;
    return d;
}

const struct stage_type stage_general = {
    .name = "general",
    .help = "Any allpass, from its denominator",
    .params = params,
    .n_params = COUNT(params),
    .check = check,
    .design = design,
};
