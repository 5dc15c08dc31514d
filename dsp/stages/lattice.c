/* The passive phase equaliser, (R - Z) / (R + Z), where Z is a coil, or a coil and a capacitor in parallel.
 * The T-section is the unbalanced form of the lattice, and responds alike. */
#include "dsp/stages/parts.h"

enum { R, L, C };

static const struct param params[] = {
    [R] = { .name = "r",
            .help = "The line's impedance",
            .unit = UNIT_OHM,
            .min = 1e-3,
            .max = 1e9,
            .initial = 600,
            .fader_min = 4,
            .fader_max = 10000,
            .scale = SCALE_LOG,
            .required = true },
    [L] = { .name = "l",
            .help = "The coil",
            .unit = UNIT_HENRY,
            .min = 1e-9,
            .max = 1e4,
            .initial = 0.1,
            .fader_min = 1e-4,
            .fader_max = 10,
            .scale = SCALE_LOG,
            .required = true },
    [C] = { .name = "c",
            .help = "A capacitor across the coil, which makes it second order",
            .unit = UNIT_FARAD,
            .min = 1e-13,
            .max = 1,
            .fader_min = 1e-9,
            .fader_max = 1e-4,
            .scale = SCALE_LOG,
            .may_be_absent = true },
};

/* Past these, far from any real circuit, double precision could not hold the poles where they belong. */
static const double MIN_HZ = 0.05, MIN_Q = 1e-5, MAX_Q = 1e5;

static bool has_capacitor(const struct value *values)
{
    return values[C].number > 0;
}

static double corner_hz(const struct value *values)
{
    double r = values[R].number, l = values[L].number, c = values[C].number;
    return (has_capacitor(values) ? 1 / sqrt(l * c) : r / l) / (2 * M_PI);
}

static double quality(const struct value *values)
{
    return values[R].number * sqrt(values[C].number / values[L].number);
}

static bool check(const struct value *values, double rate_hz, struct error *err)
{
    (void)rate_hz;
    if (corner_hz(values) < MIN_HZ)
        return error_set(
            err,
            "these parts turn the phase at %.3g Hz, below %g Hz; bare values are in ohm, henry and farad",
            corner_hz(values), MIN_HZ);
    if (has_capacitor(values) && (quality(values) < MIN_Q || quality(values) > MAX_Q))
        return error_set(err, "these parts make a q of %.3g; use %g to %g", quality(values), MIN_Q, MAX_Q);
    return true;
}

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    struct design *d = parts_new(DESIGN_CASCADE, rate_hz, 1, err);
    if (!d)
        return NULL;
    double hz = corner_hz(values), freq = parts_freq(d, "the parts' frequency", hz);
    if (has_capacitor(values)) {
        d->sections[0] = section_second(freq, quality(values));
        parts_note(d, false, "180 degrees at %.5g Hz, q %.4g", freq * rate_hz, quality(values));
    } else {
        d->sections[0] = section_first(freq);
        parts_note(d, false, "90 degrees at %.5g Hz", freq * rate_hz);
    }
    return d;
}

const struct stage_type stage_lattice = {
    .name = "lattice",
    .help = "Passive lattice phase equaliser, from its parts",
    .params = params,
    .n_params = COUNT(params),
    .check = check,
    .design = design,
};

const struct stage_type stage_t_section = {
    .name = "t-section",
    .help = "Passive T-section phase equaliser, from its parts",
    .params = params,
    .n_params = COUNT(params),
    .check = check,
    .design = design,
};
