/* Pure delay: whole samples from a line, and any fraction from an allpass, which keeps the level flat. */
#include "dsp/stages/fraction.h"
#include "dsp/stages/parts.h"

enum { TIME, MAX };

static const struct param params[] = {
    [TIME] = { .name = "time",
               .help = "The delay",
               .unit = UNIT_MS,
               .max = MAX_TIME_MS,
               .fader_max = USUAL_HISTORY_MS,
               .scale = SCALE_FINE_NEAR_ZERO,
               .required = true },
    [MAX] = { .name = "max",
              .help = "The history kept for live changes, if it is longer than time",
              .unit = UNIT_MS,
              .max = MAX_TIME_MS,
              .initial = USUAL_HISTORY_MS,
              .fader_min = 1,
              .fader_max = MAX_TIME_MS,
              .scale = SCALE_LOG,
              .may_be_absent = true,
              .caps_faders = true },
};

/* A time in ms seldom comes to a whole number of samples exactly. This much is 0.0002 degrees at most. */
static const double WHOLE_WITHIN = 1e-6;

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    double samples = value_samples(&values[TIME], rate_hz), whole = round(samples);
    uint32_t order = 0;
    if (fabs(samples - whole) > WHOLE_WITHIN)
        order = (uint32_t)clamp(whole, 1, FRACTION_MAX_ORDER);
    struct design *d = parts_new(DESIGN_DELAY, rate_hz, (order + 1) / 2, err);
    if (!d)
        return NULL;
    d->delay.whole = (uint32_t)fmax(whole - order, 0);
    d->delay.history = (uint32_t)ceil(fmax(samples, value_samples(&values[MAX], rate_hz)) - WHOLE_WITHIN);
    if (order > 0)
        fraction_design(order, samples - d->delay.whole, d->sections);
    return d;
}

const struct stage_type stage_delay = {
    .name = "delay",
    .help = "Pure delay, to a fraction of a sample",
    .params = params,
    .n_params = COUNT(params),
    .design = design,
};
