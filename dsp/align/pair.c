#include "dsp/align/pair.h"

#include "dsp/section.h"

#include <math.h>

struct section align_section_design(const struct align_section *s, double rate_hz)
{
    double freq = fmin(s->hz / rate_hz, MAX_FREQ_RATIO);
    return s->order == 1 ? section_first(freq) : section_second(freq, s->q);
}

double alignment_phase(const struct alignment *x, double hz, double rate_hz)
{
    double phase = (x->inverted ? M_PI : 0) - 2 * M_PI * hz * x->delay;
    for (size_t k = 0; k < x->n_sections; k++) {
        struct section s = align_section_design(&x->sections[k], rate_hz);
        phase += (x->sections[k].side == SIDE_B ? 1 : -1) * section_phase(&s, hz / rate_hz);
    }
    return phase;
}

double pair_residual(const struct pair_point *p, const struct alignment *x, double rate_hz)
{
    return remainder(p->phase + alignment_phase(x, p->hz, rate_hz), 2 * M_PI);
}

/* |A + B|^2 / (|A| + |B|)^2 is 1 - overlap * sin^2(phase / 2). */
struct pair_figures pair_figures(const struct pair *pair, const struct alignment *x, double rate_hz)
{
    double squares = 0, summed = 0;
    for (size_t i = 0; i < pair->n; i++) {
        const struct pair_point *p = &pair->points[i];
        double phase = pair_residual(p, x, rate_hz);
        squares += p->weight * phase * phase;
        summed += 1 - p->overlap * pow(sin(phase / 2), 2);
    }
    const double full_cancellation = 1e-10;
    return (struct pair_figures){ sqrt(squares) * 180 / M_PI,
                                  10 * log10(1 / fmax(summed / (double)pair->n, full_cancellation)) };
}

void pair_normalise(struct pair *pair)
{
    double total = 0;
    for (size_t i = 0; i < pair->n; i++)
        total += pair->points[i].weight;
    for (size_t i = 0; i < pair->n; i++)
        pair->points[i].weight /= total;
}

double pair_centre_hz(const struct pair *pair)
{
    double sum = 0;
    for (size_t i = 0; i < pair->n; i++)
        sum += pair->points[i].weight * log(pair->points[i].hz);
    return exp(sum);
}

double pair_rms_hz(const struct pair *pair)
{
    double sum = 0;
    for (size_t i = 0; i < pair->n; i++)
        sum += pair->points[i].weight * pair->points[i].hz * pair->points[i].hz;
    return sqrt(sum);
}

double overlap_of(double level_ratio)
{
    return 4 / (level_ratio + 2 + 1 / level_ratio);
}
