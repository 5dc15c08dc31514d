/* One phase shift at every frequency: a mix of two allpass chains that are 90 degrees apart. Their real poles
 * alternate along Jacobi's sc function, which gives an error of equal ripple over the band. */
#include "dsp/stages/parts.h"

#include <complex.h>

enum { ANGLE };
enum { CHAIN_SECTIONS = 5, CHAIN_POLES = 2 * CHAIN_SECTIONS };

static const double LOW_HZ = 20, HIGH_HZ = 20000;

static const struct param params[] = {
    [ANGLE] = { .name = "angle", .help = "How far it leads a channel whose angle is 0", RANGE_ANGLE },
};

/* sc(share * K) for the modulus whose complement is given, by the arithmetic-geometric mean. */
static double jacobi_sc(double share, double complement)
{
    enum { STEPS = 10 };
    double a = 1, b = complement, ratios[STEPS];
    for (int i = 0; i < STEPS; i++) {
        ratios[i] = (a - b) / (a + b);
        double geometric = sqrt(a * b);
        a = (a + b) / 2;
        b = geometric;
    }
    double amplitude = ldexp(share * M_PI / 2, STEPS);
    for (int i = STEPS; i-- > 0;)
        amplitude = (amplitude + asin(ratios[i] * sin(amplitude))) / 2;
    return tan(amplitude);
}

/* Chain 0 has the lowest pole, and so lags chain 1. */
static void design_chain(int chain, double rate_hz, struct section *sections)
{
    double low = tan(M_PI * LOW_HZ / rate_hz), high = tan(M_PI * fmin(HIGH_HZ / rate_hz, MAX_FREQ_RATIO));
    long double complex poles[CHAIN_POLES];
    for (int i = 0; i < CHAIN_POLES; i++) {
        double corner = low * jacobi_sc((2 * i + chain + 0.5) / (2 * CHAIN_POLES), low / high);
        poles[i] = (1 - corner) / (1 + corner);
    }
    sections_from_poles(poles, CHAIN_POLES, sections);
}

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    struct design *d = parts_new(DESIGN_ROTATE, rate_hz, 2 * CHAIN_SECTIONS, err);
    if (!d)
        return NULL;
    design_chain(0, rate_hz, d->sections);
    design_chain(1, rate_hz, d->sections + CHAIN_SECTIONS);
    d->rotate =
        (struct rotate_design){ .n_first = CHAIN_SECTIONS, .angle = values[ANGLE].number * M_PI / 180 };
    return d;
}

const struct stage_type stage_rotate = {
    .name = "rotate",
    .help = "The same phase shift at every frequency, against another rotate",
    .params = params,
    .n_params = COUNT(params),
    .design = design,
};
