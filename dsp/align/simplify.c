/* Starts that are simpler than a given alignment, and as near to it as they can be. */
#include "dsp/align/problem.h"

#include <math.h>

static struct alignment without(const struct alignment *x, size_t k)
{
    struct alignment fewer = *x;
    fewer.sections[k] = fewer.sections[--fewer.n_sections];
    return fewer;
}

/* At the middle of the band, a lower section is only a polarity, and a higher one only a delay. */
static void make_up_for(const struct problem *p, const struct align_section *gone, struct alignment *x)
{
    if (gone->hz < pair_centre_hz(p->pair))
        x->inverted ^= gone->order == 1;
    else
        x->delay += (gone->side == SIDE_B ? 1 : -1) / (gone->order == 2 ? gone->q : 1) /
                    (p->rate_hz * problem_warp(p, gone->hz));
}

/* Below a q of 0.5 a section is two of first order, and one of them may not be needed. */
static size_t halves(const struct problem *p, const struct alignment *x, size_t k, struct alignment *out)
{
    const struct align_section *whole = &x->sections[k];
    if (whole->order == 1 || whole->q >= 0.5)
        return 0;
    double warped = problem_warp(p, whole->hz),
           apart = (1 + sqrt(1 - 4 * whole->q * whole->q)) / (2 * whole->q);
    const struct align_section parts[] = { { whole->side, 1, problem_unwarp(p, warped / apart) },
                                           { whole->side, 1, problem_unwarp(p, warped * apart) } };
    for (size_t kept = 0; kept < 2; kept++) {
        out[kept] = *x;
        out[kept].sections[k] = parts[kept];
        make_up_for(p, &parts[1 - kept], &out[kept]);
    }
    return 2;
}

static bool nearly_cancel(const struct align_section *a, const struct align_section *b)
{
    return a->side != b->side && a->order == b->order && fabs(log2(a->hz / b->hz)) < 1;
}

size_t simplify(const struct problem *p, const struct alignment *x, size_t k,
                struct alignment out[MAX_SIMPLER])
{
    struct alignment fewer = without(x, k);
    out[0] = fewer;
    make_up_for(p, &x->sections[k], &out[0]);
    size_t n = 1 + halves(p, x, k, out + 1);
    for (size_t j = 0; j < k; j++)
        if (nearly_cancel(&x->sections[j], &x->sections[k]))
            out[n++] = without(&fewer, j);
    return n;
}
