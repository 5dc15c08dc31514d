/* The [n/n] Pade approximant of a delay: Q(-s time) / Q(s time). Q is factored before the bilinear transform,
 * where its roots depend on neither the time nor the rate. */
#include "dsp/polynomial.h"
#include "dsp/stages/parts.h"

#include <complex.h>

enum { TIME, ORDER };
enum { MAX_ORDER = 16 };

static const struct param params[] = {
    [TIME] = { .name = "time", .help = "The delay at low frequencies", RANGE_SHORT_TIME, .required = true },
    [ORDER] = { .name = "order",
                .help = "A higher order holds the delay to a higher frequency",
                .kind = PARAM_WHOLE,
                .min = 1,
                .max = MAX_ORDER,
                .initial = 1,
                .fader_min = 1,
                .fader_max = MAX_ORDER },
};

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    uint32_t n = (uint32_t)values[ORDER].number;
    struct design *d = parts_new(DESIGN_CASCADE, rate_hz, (n + 1) / 2, err);
    if (!d)
        return NULL;
    /* Highest power first: (n + k)! / (k! (n - k)!). */
    long double q[MAX_ORDER + 1] = { 1 };
    for (uint32_t k = 1; k <= n; k++)
        q[k] = q[k - 1] * (n + k) * (n - k + 1) / k;
    long double complex poles[MAX_ORDER];
    size_t n_poles = polynomial_roots(q, n, poles);
    long double twice_samples = 2 * value_samples(&values[TIME], rate_hz);
    for (size_t i = 0; i < n_poles; i++)
        poles[i] = (twice_samples + poles[i]) / (twice_samples - poles[i]);
    sections_from_poles(poles, n_poles, d->sections);
    return d;
}

const struct stage_type stage_pade = {
    .name = "pade",
    .help = "Pade approximant of a short delay",
    .params = params,
    .n_params = COUNT(params),
    .design = design,
};
