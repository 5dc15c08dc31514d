/* ctl/apdesign/exchange/export.h: a rig in another tool's terms. Each channel is first brought down to what
 * the format can hold, a chain of sections and delays with one gain; then the format's writer prints the
 * chains. */
#pragma once

#include "dsp/rig.h"

#include <stdio.h>

/* In a comment, followed by the sample rate, so that `import` can find it. */
#define EXPORT_MARK "Exported by allpassd for a sample rate of "

struct step {
    const struct stage *stage;
    struct section section; /* Order 0 for a delay. */
    double hz, q;           /* Of the section. */
    struct value time;      /* Of a delay. */
};

struct chain {
    const char *name;
    size_t position; /* Among the channels that have an input, from 0. */
    struct step *steps;
    size_t n_steps;
    double db;
    bool inverted;
};

struct export
{
    struct chain chains[MAX_CHANNELS];
    size_t n_chains;
    double rate_hz;
    FILE *out, *report;
};

enum delay_support { DELAY_NONE, DELAY_WHOLE, DELAY_FRACTIONAL };

struct export_format {
    const char *name;
    void (*write)(const struct export *ex);
    enum delay_support delay;
    bool has_gain, has_first_order, has_channels;
};

const struct export_format *export_format_find(const char *name, struct error *err);
/* The rig must be prepared for rate_hz. `channel` picks one, or is NULL. What is left out goes to `report`, a
 * line each. Fails, with nothing written to `out`, if nothing is left. */
bool export_rig(const struct rig *rig, const char *channel, const struct export_format *format,
                double rate_hz, FILE *out, FILE *report, struct error *err);

void export_write_apo(const struct export *ex);
void export_write_rew(const struct export *ex);
void export_write_camilladsp(const struct export *ex);
void export_write_minidsp(const struct export *ex);
void export_write_sox(const struct export *ex);
