/* The first-order allpass: (1 - s/w0) / (1 + s/w0), or its negative. */
#include "dsp/stages/parts.h"

enum { FREQ, FORM, REPEATS };
enum { LAG, LEAD };

static const char *const forms[] = { [LAG] = "lag", [LEAD] = "lead", NULL };

static const struct param params[] = {
    [FREQ] = { .name = "freq",
               .help = "Where the phase shift reaches 90 degrees",
               RANGE_FREQ,
               .initial = 1000,
               .required = true },
    [FORM] = { .name = "form",
               .help = "lag is the low-pass circuit; lead, the high-pass circuit, is its negative",
               .kind = PARAM_CHOICE,
               .choices = forms,
               .max = LEAD,
               .fader_max = LEAD },
    [REPEATS] = { .name = "count", .help = "How many such sections", RANGE_COUNT },
};

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    struct design *d = parts_new(DESIGN_CASCADE, rate_hz, (uint32_t)values[REPEATS].number, err);
    if (!d)
        return NULL;
    parts_repeat(d, section_first(parts_freq(d, params[FREQ].name, values[FREQ].number)));
    d->inverted = values[FORM].number == LEAD && d->n_sections % 2 == 1;
    return d;
}

const struct stage_type stage_allpass1 = {
    .name = "allpass1",
    .help = "First-order allpass",
    .params = params,
    .n_params = COUNT(params),
    .design = design,
};
