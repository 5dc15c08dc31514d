/* dsp/engine/svf.h: a section as a state-variable filter, which is the form that it takes while it moves. */
#pragma once

#include "dsp/design.h"

#include <math.h>

struct svf {
    double g; /* tan(pi * frequency / rate) */
    double k; /* 1 / q, or 1 for a first-order section */
};

static inline struct svf svf_of(const struct section *s)
{
    if (s->order == 1)
        return (struct svf){ (1 + s->a1) / (1 - s->a1), 1 };
    const double at_dc = 1 + s->a1 + s->a2, at_nyquist = 1 - s->a1 + s->a2;
    const double g = sqrt(at_dc / at_nyquist);
    return (struct svf){ g, 2 * (1 - s->a2) / (at_nyquist * g) };
}

/* The matrix, by rows, that takes the two states from one form to the other. It comes from asking that both
 * forms give the same next two samples on silence. */
static inline void svf_conversion(const struct section *s, bool to_svf, double m[4])
{
    const struct svf f = svf_of(s);
    const double r = s->order == 1 ? 2 / (1 + f.g) : 2 * f.k / (1 + f.g * (f.g + f.k));
    const double first[2][4] = { { r, 0, r, 0 }, { 1 / r, 0, 0, 0 } };
    const double second[2][4] = { { -r, r * f.g, r, r * f.g },
                                  { -0.5 / r, 0.5 / r, 0.5 / (r * f.g), 0.5 / (r * f.g) } };
    for (int i = 0; i < 4; i++)
        m[i] = s->order == 1 ? first[to_svf][i] : second[to_svf][i];
}
