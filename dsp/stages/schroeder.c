/* Schroeder's allpass comb: (-g + z^-N) / (1 - g z^-N). */
#include "dsp/stages/parts.h"

enum { TIME, G };

static const struct param params[] = {
    [TIME] = { .name = "time",
               .help = "The time between echoes, rounded to samples",
               RANGE_LOOP_TIME,
               .required = true },
    [G] = { .name = "g", .help = "Each echo over the one before", RANGE_G },
};

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    return parts_comb((struct section){ .a1 = -values[G].number, .order = 1 }, &values[TIME], rate_hz, err);
}

const struct stage_type stage_schroeder = {
    .name = "schroeder",
    .help = "Schroeder allpass: decaying echoes with a flat level",
    .params = params,
    .n_params = COUNT(params),
    .design = design,
};
