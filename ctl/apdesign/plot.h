/* ctl/apdesign/plot.h: an SVG of stacked panels over one logarithmic frequency axis, with a legend.
 * Any text may be given: it is escaped. */
#pragma once

#include "dsp/base.h"

#include <stdio.h>

/* Curves of one name share a colour and a legend entry, across panels. A value that is not finite is a gap.
 */
struct plot_curve {
    const char *name;
    const double *hz, *values; /* hz rises. */
    size_t n;
    bool dashed;
};

struct plot_panel {
    const char *label; /* With the unit: "Level (dB)". */
    const struct plot_curve *curves;
    size_t n_curves;
    bool is_phase;   /* Degrees: they are wrapped to +-180, and the line is broken where it wraps. */
    double min_span; /* The axis fits the curves, but spans at least this. */
    double min, max; /* If they differ, the axis is fixed there instead, and curves are clipped. */
};

struct plot {
    const char *title;
    double low_hz, high_hz;
    const struct plot_panel *panels;
    size_t n_panels;
};

void plot_write(FILE *out, const struct plot *plot);
