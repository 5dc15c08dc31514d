/* A second-order allpass, given by its pole in the z-plane. */
#include "dsp/stages/parts.h"

enum { RADIUS, FREQ };

static const struct param params[] = {
    [RADIUS] = { .name = "radius",
                 .help = "The pole's distance from the origin, below 1",
                 .max = 0.999999999,
                 .initial = 0.9,
                 .fader_max = 0.999,
                 .required = true },
    [FREQ] = { .name = "freq",
               .help = "The pole's angle, as a frequency",
               RANGE_FREQ,
               .initial = 1000,
               .required = true },
};

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    struct design *d = parts_new(DESIGN_CASCADE, rate_hz, 1, err);
    if (d)
        d->sections[0] =
            section_from_pole(values[RADIUS].number, parts_freq(d, params[FREQ].name, values[FREQ].number));
    return d;
}

const struct stage_type stage_pole = {
    .name = "pole",
    .help = "Second-order allpass from a pole and its conjugate",
    .params = params,
    .n_params = COUNT(params),
    .design = design,
};
