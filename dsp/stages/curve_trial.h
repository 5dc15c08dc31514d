/* dsp/stages/curve_trial.h: one try at following a curve, with one constant and one way to cut it into bands.
 * curve_start.c places the sections, curve_refine.c moves them, and curve_design.c picks the best try. */
#pragma once

#include "dsp/stages/curve.h"

/* An analogue section before the bilinear transform, on the axis w = tan(pi freq):
 * (s^2 - s width + corner^2) / (s^2 + s width + corner^2), or (corner - s) / (corner + s). Any positive
 * values are stable. */
struct trial_section {
    double corner, width;
    bool is_first_order;
};

struct trial_point {
    double w;
    double miss; /* The sections' group delay, less the curve and the constant. */
};

enum { TRIAL_MAX_POINTS = 9 * CURVE_MAX_SECTIONS + CURVE_MAX_POINTS + 512 };

struct trial {
    double constant;
    double aim;     /* A miss of this size is good enough. */
    double tallest; /* No section's peak of group delay may be higher. */
    size_t n_sections, n_points;
    struct trial_section sections[CURVE_MAX_SECTIONS];
    struct trial_point points[TRIAL_MAX_POINTS];
    double work; /* Roughly, nanoseconds spent. It is counted, not timed, so that a design is repeatable. */
};

/* Group delay, in samples. */
static inline double trial_section_delay(const struct trial_section *s, double w)
{
    double w2 = w * w, corner2 = s->corner * s->corner, gap = corner2 - w2;
    if (s->is_first_order)
        return (1 + w2) * s->corner / (corner2 + w2);
    return (1 + w2) * s->width * (corner2 + w2) / (gap * gap + s->width * s->width * w2);
}

double trial_delay(const struct trial *t, double w);

/* With t->constant and t->aim set, places the sections and the points. The lowest section sits `offset`
 * cycles up the curve, from 0 to 1. Returns false if the curve had to be scaled down to fit the limit on
 * sections. */
bool trial_start(struct trial *t, const struct curve *c, double offset);
/* Moves sections, worst place first, until every miss is within the aim, or the worst will not yield, or
 * t->work passes `budget`. If `thorough`, it goes on to the other places when one will not yield. */
void trial_refine(struct trial *t, bool thorough, double budget);
