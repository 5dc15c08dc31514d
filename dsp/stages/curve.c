#include "dsp/stages/curve.h"

#include <math.h>

double curve_at(const struct curve *c, double freq)
{
    const struct curve_point *low = c->points, *high = c->points + c->n - 1;
    if (freq <= low->freq)
        return low->delay;
    if (freq >= high->freq)
        return high->delay;
    while (high - low > 1) {
        const struct curve_point *middle = low + (high - low) / 2;
        *(middle->freq <= freq ? &low : &high) = middle;
    }
    return low->delay + (high->delay - low->delay) * log(freq / low->freq) / log(high->freq / low->freq);
}

double curve_lowest(const struct curve *c)
{
    double lowest = INFINITY;
    for (size_t i = 0; i < c->n; i++)
        lowest = fmin(lowest, c->points[i].delay);
    return lowest;
}

double curve_highest(const struct curve *c)
{
    double highest = -INFINITY;
    for (size_t i = 0; i < c->n; i++)
        highest = fmax(highest, c->points[i].delay);
    return highest;
}

double curve_span(const struct curve *c)
{
    double highest = curve_highest(c), span = highest - curve_lowest(c);
    return fmax(span > 0.001 * fabs(highest) ? span : 0.2 * fabs(highest), 1e-3);
}

bool curve_cut(struct curve *c, double top)
{
    if (c->points[c->n - 1].freq <= top)
        return false;
    struct curve_point end = { top, curve_at(c, top) };
    while (c->n > 0 && c->points[c->n - 1].freq >= top)
        c->n--;
    c->points[c->n++] = end;
    return true;
}
