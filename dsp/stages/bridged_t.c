/* The landline delay equaliser: Thiran's allpass, whose group delay is maximally flat at DC. */
#include "dsp/polynomial.h"
#include "dsp/stages/parts.h"

#include <complex.h>

enum { TIME, SECTIONS };
enum { MAX_SECTIONS = 8, MAX_ORDER = 2 * MAX_SECTIONS };

static const struct param params[] = {
    [TIME] = { .name = "time", .help = "The delay at low frequencies", RANGE_SHORT_TIME, .required = true },
    [SECTIONS] = { .name = "sections",
                   .help = "More sections hold the delay to a higher frequency",
                   .kind = PARAM_WHOLE,
                   .min = 1,
                   .max = MAX_SECTIONS,
                   .initial = 4,
                   .fader_min = 1,
                   .fader_max = MAX_SECTIONS },
};

/* A long delay crowds the poles at z = 1, where Thiran's own coefficients cannot tell them apart. His
 * denominator is the hypergeometric F(-N, D - N; D + 1; 1/z), which is in proportion to
 * F(-N, D - N; -2N; 1/v) with v = z / (z - 1); and in v the roots are well spread. */
static size_t thiran_poles(uint32_t order, long double samples, long double complex *poles)
{
    long double c[MAX_ORDER + 1] = { 1 };
    for (uint32_t k = 0; k < order; k++)
        c[k + 1] = c[k] * (order - k) * (samples - (order - k)) / ((2 * order - k) * (k + 1));
    size_t n = polynomial_roots(c, order, poles);
    for (size_t i = 0; i < n; i++)
        poles[i] /= poles[i] - 1;
    return n;
}

static bool delay_holds(const struct design *d, double samples, double freq)
{
    double delay = 0;
    for (uint32_t i = 0; i < d->n_sections; i++)
        delay += section_group_delay(&d->sections[i], freq);
    return fabs(delay - samples) <= 0.01 * samples;
}

/* The group delay leaves its value at DC steadily, so bisection finds where. */
static double holds_up_to(const struct design *d, double samples)
{
    double low = 0, high = 0.5;
    for (int i = 0; i < 26; i++) {
        double middle = (low + high) / 2;
        *(delay_holds(d, samples, middle) ? &low : &high) = middle;
    }
    return high * d->rate_hz;
}

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    double samples = value_samples(&values[TIME], rate_hz);
    if (fabs(samples - round(samples)) < 1e-9) /* Rounding alone must not raise the order. */
        samples = round(samples);
    uint32_t order = (uint32_t)fmin(2 * values[SECTIONS].number, ceil(samples));
    struct design *d = parts_new(DESIGN_CASCADE, rate_hz, (order + 1) / 2, err);
    if (!d)
        return NULL;
    long double complex poles[MAX_ORDER];
    sections_from_poles(poles, thiran_poles(order, samples, poles), d->sections);
    parts_note(d, false, "the delay holds within 1%% up to %.0f Hz", holds_up_to(d, samples));
    return d;
}

const struct stage_type stage_bridged_t = {
    .name = "bridged-t",
    .help = "Landline delay equaliser, with maximally flat group delay",
    .params = params,
    .n_params = COUNT(params),
    .design = design,
};
