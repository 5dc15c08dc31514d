/* Two Schroeder sections with the complex gains g e^(+-j angle), which multiply out to one real section. */
#include "dsp/stages/parts.h"

enum { TIME, G, ANGLE };

static const struct param params[] = {
    [TIME] = { .name = "time",
               .help = "The time between echoes, rounded to samples",
               RANGE_LOOP_TIME,
               .required = true },
    [G] = { .name = "g", .help = "How slowly the echoes decay", RANGE_G },
    [ANGLE] = { .name = "angle",
                .help = "How far the pulsation turns from one echo to the next",
                RANGE_ANGLE },
};

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    return parts_comb(section_from_pole(values[G].number, values[ANGLE].number / 360), &values[TIME], rate_hz,
                      err);
}

const struct stage_type stage_pulse = {
    .name = "pulse",
    .help = "Allpass with a pulsating echo",
    .params = params,
    .n_params = COUNT(params),
    .design = design,
};
