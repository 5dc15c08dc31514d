/* The second-order allpass: (s^2 - s w0/q + w0^2) / (s^2 + s w0/q + w0^2). */
#include "dsp/stages/parts.h"

enum { FREQ, Q, REPEATS };

static const struct param params[] = {
    [FREQ] = { .name = "freq",
               .help = "Where the phase lag reaches 180 degrees",
               RANGE_FREQ,
               .initial = 1000,
               .required = true },
    [Q] = { .name = "q",
            .help = "How sharply the phase turns",
            .min = 0.05,
            .max = 100,
            .initial = M_SQRT1_2,
            .fader_min = 0.2,
            .fader_max = 10,
            .scale = SCALE_LOG },
    [REPEATS] = { .name = "count", .help = "How many such sections", RANGE_COUNT },
};

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    struct design *d = parts_new(DESIGN_CASCADE, rate_hz, (uint32_t)values[REPEATS].number, err);
    if (d)
        parts_repeat(d,
                     section_second(parts_freq(d, params[FREQ].name, values[FREQ].number), values[Q].number));
    return d;
}

const struct stage_type stage_allpass2 = {
    .name = "allpass2",
    .help = "Second-order allpass",
    .params = params,
    .n_params = COUNT(params),
    .design = design,
};
