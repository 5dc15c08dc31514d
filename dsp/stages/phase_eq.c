/* The phase equaliser: sections whose group delay follows a curve, plus a constant. */
#include "dsp/stages/curve.h"
#include "dsp/stages/parts.h"

#include <string.h>

enum { CURVE };

static const double MIN_HZ = 1, MAX_HZ = 192000, MAX_MS = 1000;

static const struct param params[] = {
    [CURVE] = { .name = "curve",
                .help = "Group delay, as Hz:ms points of rising frequency",
                .kind = PARAM_CURVE,
                .min = 4,
                .max = 2 * CURVE_MAX_POINTS,
                .required = true },
};

static bool check(const struct value *values, double rate_hz, struct error *err)
{
    (void)rate_hz;
    const double *list = values[CURVE].list;
    uint32_t n = values[CURVE].n_list;
    if (n < 4 || n % 2 == 1)
        return error_set(err, "curve needs at least two Hz:ms points");
    for (uint32_t i = 0; i < n; i += 2) {
        if (!(list[i] >= MIN_HZ && list[i] <= MAX_HZ))
            return error_set(err, "curve has a point at %g Hz; use %g to %g", list[i], MIN_HZ, MAX_HZ);
        if (!(fabs(list[i + 1]) <= MAX_MS))
            return error_set(err, "curve is %g ms at %g Hz; use %g to %g", list[i + 1], list[i], -MAX_MS,
                             MAX_MS);
        if (i > 0 && list[i] <= list[i - 2])
            return error_set(err, "curve is out of order: %g Hz follows %g Hz, and frequencies must rise",
                             list[i], list[i - 2]);
    }
    return true;
}

static void report(struct design *d, const struct curve_result *result, double span)
{
    double ms = 1000 / d->rate_hz;
    double constant_ms = round(1000 * result->constant * ms) / 1000 + 0.0; /* Never -0.000. */
    bool met = result->error <= CURVE_MET * span;
    parts_note(d, !met, "%sconstant %.3f ms, error %.3f ms (%.1f%% of the span), %u sections",
               met ? "" : "the curve cannot be met: ", constant_ms, result->error * ms,
               100 * result->error / span, d->n_sections);
}

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    struct curve curve = { .n = values[CURVE].n_list / 2 };
    for (size_t i = 0; i < curve.n; i++)
        curve.points[i] = (struct curve_point){ values[CURVE].list[2 * i] / rate_hz,
                                                values[CURVE].list[2 * i + 1] * rate_hz / 1000 };
    bool is_cut = curve_cut(&curve, MAX_FREQ_RATIO);
    struct curve_result result = { 0 };
    if (curve.n >= 2 && !curve_design(&curve, rate_hz, &result)) {
        (void)error_no_memory(err);
        return NULL;
    }
    struct design *d = parts_new(DESIGN_CASCADE, rate_hz, result.n_sections, err);
    if (!d)
        return NULL;
    memcpy(d->sections, result.sections, d->n_sections * sizeof d->sections[0]);
    if (curve.n >= 2)
        report(d, &result, curve_span(&curve));
    if (is_cut)
        parts_note(d, true, "at a rate of %g Hz the curve ends at %g Hz", rate_hz, MAX_FREQ_RATIO * rate_hz);
    return d;
}

const struct stage_type stage_phase_eq = {
    .name = "phase-eq",
    .help = "Phase equaliser: group delay that follows a curve",
    .params = params,
    .n_params = COUNT(params),
    .check = check,
    .design = design,
    .slow = true,
};
