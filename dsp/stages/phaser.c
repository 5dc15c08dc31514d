/* The phaser: swept first-order lag sections with feedback, mixed with the dry signal. */
#include "dsp/stages/parts.h"

#include <stdio.h>

enum { STAGES, RATE, LOW, HIGH, FEEDBACK, MIX, SHAPE, POSITION, PHASE, CV };

static const char *const shapes[] = {
    [SHAPE_SINE] = "sine", [SHAPE_TRIANGLE] = "triangle", [SHAPE_MANUAL] = "manual", [SHAPE_CV] = "cv", NULL
};

static const struct param params[] = {
    [STAGES] = { .name = "stages",
                 .help = "How many lag sections; two make a notch",
                 .kind = PARAM_WHOLE,
                 .min = 2,
                 .max = MAX_PHASER_STAGES,
                 .initial = 4,
                 .fader_min = 2,
                 .fader_max = 12 },
    [RATE] = { .name = "rate",
               .help = "Sweeps there and back a second",
               .unit = UNIT_HZ,
               .max = 20,
               .initial = 0.5,
               .fader_min = 0.02,
               .fader_max = 10,
               .scale = SCALE_LOG },
    [LOW] = { .name = "low", .help = "The sections' frequency at position 0", RANGE_FREQ, .initial = 200 },
    [HIGH] = { .name = "high", .help = "The sections' frequency at position 1", RANGE_FREQ, .initial = 2000 },
    [FEEDBACK] = { .name = "feedback",
                   .help = "The share of the sections' output that goes round again",
                   RANGE_FEEDBACK },
    [MIX] = { .name = "mix",
              .help = "From dry to wet; 0.5 makes the deepest notches",
              RANGE_SHARE,
              .initial = 0.5 },
    [SHAPE] = { .name = "shape",
                .help = "What moves the sweep",
                .kind = PARAM_CHOICE,
                .choices = shapes,
                .max = SHAPE_CV,
                .fader_max = SHAPE_CV },
    [POSITION] = { .name = "position", .help = "Where a manual sweep stands", RANGE_SHARE, .initial = 0.5 },
    [PHASE] = { .name = "phase", .help = "How far the sweep runs ahead", RANGE_ANGLE },
    [CV] = { .name = "cv",
             .help = "The channel whose input is the position, with shape=cv",
             .kind = PARAM_CHANNEL },
};

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    struct design *d = parts_new(DESIGN_PHASER, rate_hz, 0, err);
    if (!d)
        return NULL;
    struct phaser_design *p = &d->phaser;
    p->stages = (uint32_t)values[STAGES].number;
    p->shape = (enum phaser_shape)values[SHAPE].number;
    p->low = parts_freq(d, params[LOW].name, values[LOW].number);
    p->high = parts_freq(d, params[HIGH].name, values[HIGH].number);
    p->rate = values[RATE].number / rate_hz;
    p->phase = values[PHASE].number / 360;
    p->feedback = values[FEEDBACK].number;
    p->mix = values[MIX].number;
    p->position = values[POSITION].number;
    if (values[CV].text)
        snprintf(p->cv, sizeof p->cv, "%s", values[CV].text);
    return d;
}

const struct stage_type stage_phaser = {
    .name = "phaser",
    .help = "Phaser: swept allpass sections mixed with the dry signal",
    .params = params,
    .n_params = COUNT(params),
    .design = design,
};
