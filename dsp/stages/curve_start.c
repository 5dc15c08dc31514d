/* Abel and Smith's method: a section adds one cycle of phase, so cut the area under the group-delay curve
 * into bands of one cycle and give each a pole. */
#include "dsp/section.h"
#include "dsp/stages/curve_trial.h"

#include <math.h>

/* Bands go on for this many cycles past each end of the curve, or the delay would sag there. */
static const double MARGIN = 2.5;
static const double TALLEST = 2; /* Times the top of the curve. */

/* The curve plus the constant, scaled. */
struct target {
    const struct curve *curve;
    double constant, scale;
};

static double target_at(const struct target *g, double freq)
{
    return g->scale * (curve_at(g->curve, freq) + g->constant);
}

/* Walks up from *freq until it has covered `cycles` or reached `end`. Returns the cycles covered. */
static double walk(const struct target *g, double *freq, double cycles, double end)
{
    double covered = 0;
    while (*freq < end) {
        double step = fmin(0.02 * fmax(*freq, g->curve->points[0].freq), end - *freq);
        double delay = target_at(g, *freq + step / 2);
        if (covered + step * delay >= cycles) {
            *freq += (cycles - covered) / delay;
            return cycles;
        }
        covered += step * delay;
        *freq = step < end - *freq ? *freq + step : end;
    }
    return covered;
}

static double area(const struct target *g, double from, double to)
{
    return walk(g, &from, INFINITY, to);
}

/* A row of poles ripples by 2 e^(-2 pi overlap), where overlap is their half-width over their spacing. More
 * overlap would blur the curve. */
static struct trial_section section_at(double freq, double delay, double aim)
{
    double overlap = fmax(log(4 * delay / aim) / (2 * M_PI), 0.4);
    double radius = fmax(exp(-2 * M_PI * overlap / delay), 0.05);
    if (freq == 0)
        return (struct trial_section){ (1 - radius) / (1 + radius), 1, true };
    struct section s = section_from_pole(radius, freq);
    double corner = tan(M_PI * section_freq(&s));
    return (struct trial_section){ corner, corner / section_q(&s), false };
}

/* Going up, a section's own delay is the mean over its band. */
static void place_sections(struct trial *t, const struct target *g, double from, double to, double offset)
{
    double centre = from, below = from;
    t->n_sections = 0;
    for (double cycles = offset; t->n_sections < CURVE_MAX_SECTIONS; cycles = 1) {
        if (walk(g, &centre, cycles, to) < cycles)
            break;
        double above = centre, band = fmin(cycles, 0.5) + walk(g, &above, 0.5, 0.5);
        t->sections[t->n_sections++] = section_at(centre, band / (above - below), t->aim);
        below = above;
    }
}

double trial_delay(const struct trial *t, double w)
{
    double delay = 0;
    for (size_t i = 0; i < t->n_sections; i++)
        delay += trial_section_delay(&t->sections[i], w);
    return delay;
}

/* Eight points to a section, 16 to an octave, and every corner of the curve. */
static void place_points(struct trial *t, const struct target *g)
{
    const struct curve *c = g->curve;
    double freq = c->points[0].freq, octaves = log2(c->points[c->n - 1].freq / freq);
    double ratio = exp2(fmin(1.0 / 16, octaves / 24)) - 1;
    t->n_points = 0;
    for (size_t next = 1; t->n_points < TRIAL_MAX_POINTS;) {
        double w = tan(M_PI * freq);
        t->points[t->n_points++] =
            (struct trial_point){ w, trial_delay(t, w) - curve_at(c, freq) - t->constant };
        if (next == c->n)
            break;
        freq +=
            fmin(ratio * freq, 0.125 / fmax(target_at(g, freq),
                                            target_at(g, fmin(freq * (1 + ratio), c->points[next].freq))));
        if (freq >= c->points[next].freq)
            freq = c->points[next++].freq;
    }
    t->work += 3.0 * (double)(t->n_points * (t->n_sections + 60));
}

bool trial_start(struct trial *t, const struct curve *c, double offset)
{
    struct target g = { c, t->constant, 1 };
    double low = c->points[0].freq, high = c->points[c->n - 1].freq;
    double room = CURVE_MAX_SECTIONS - 2 * MARGIN - 2;
    g.scale = fmin(1, room / area(&g, low, high));
    double from = fmax(low - MARGIN / target_at(&g, low), 0);
    double to = fmin(high + (MARGIN + 0.5) / target_at(&g, high), 0.5);
    if (to == 0.5) {
        /* The last pole meets its mirror image there, and should be half a cycle short of it. */
        double total = area(&g, from, to) - offset - 0.5;
        g.constant += (round(total) - total) / (to - from) / g.scale;
        if (g.constant + curve_lowest(c) < 0.5 * (t->constant + curve_lowest(c)))
            g.constant += 1 / (to - from) / g.scale;
        t->constant = g.constant;
    }
    t->tallest = TALLEST * (curve_highest(c) + t->constant) + 4;
    place_sections(t, &g, from, to, offset);
    place_points(t, &g);
    return g.scale == 1;
}
