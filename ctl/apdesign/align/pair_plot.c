/* The picture of a pair, before and after: levels and their sum, phase difference, and summation loss. */
#include "ctl/apdesign/align/request.h"

#include <complex.h>
#include <math.h>

static const char *const WHEN[] = { "before", "after" };

/* The curves have a gap wherever the pair has one. Returns their length. */
static size_t trace_points(struct pair_plot *p, const struct align_report *report)
{
    const struct pair *pair = report->pair;
    const struct alignment none = { 0 }, *alignments[] = { &none, &report->solution->best };
    double widest_step = pair->from_programme ? 1.3 : 1.1;
    size_t n = 0;
    for (const struct pair_point *point = pair->points; point < pair->points + pair->n; point++) {
        if (point > pair->points && point->hz > point[-1].hz * widest_step) {
            p->hz[n] = sqrt(point->hz * point[-1].hz);
            p->degrees[0][n] = p->degrees[1][n] = p->loss_db[0][n] = p->loss_db[1][n] = NAN;
            n++;
        }
        for (size_t when = 0; when < 2; when++) {
            double phase = pair_residual(point, alignments[when], report->rate_hz);
            p->degrees[when][n] = phase * 180 / M_PI;
            p->loss_db[when][n] = -10 * log10(1.000001 - point->overlap * pow(sin(phase / 2), 2));
        }
        p->hz[n++] = point->hz;
    }
    return n;
}

static struct plot_panel trace_levels(struct pair_plot *p, const struct align_report *report,
                                      const struct measurement *m)
{
    double hz = p->plot.low_hz, top = -INFINITY;
    size_t n = 0;
    for (; n < PAIR_MAX_POINTS && hz <= p->plot.high_hz; n++) {
        struct measured at[2];
        for (size_t side = 0; side < 2; side++)
            if (!measurement_at(&m[side], hz, &at[side]) || at[side].coherence == 0)
                at[side] = (struct measured){ hz, NAN, NAN };
        for (size_t when = 0; when < 2; when++) {
            double phase = at[SIDE_B].phase - at[SIDE_A].phase +
                           (when ? alignment_phase(&report->solution->best, hz, report->rate_hz) : 0);
            p->levels[when][n] =
                20 * log10(cabs(pow(10, at[SIDE_A].db / 20) + pow(10, at[SIDE_B].db / 20) * cexp(I * phase)));
            p->levels[2 + when][n] = at[when].db;
            top = fmax(top, fmax(p->levels[when][n], at[when].db));
        }
        p->grid_hz[n] = hz;
        hz *= GRID_STEP;
    }
    for (size_t k = 0; k < 4; k++)
        p->level_curves[k] = (struct plot_curve){ k < 2 ? WHEN[k] : report->names[k - 2], p->grid_hz,
                                                  p->levels[k], n, k >= 2 };
    top = 5 * ceil(top / 5 + 0.2);
    return (struct plot_panel){ "Level and sum (dB)", p->level_curves, 4, .min = top - 35, .max = top };
}

void pair_plot_make(struct pair_plot *p, const struct align_report *report, const struct measurement *m)
{
    size_t n = trace_points(p, report);
    double margin = m ? 2 : 1;
    snprintf(p->title, sizeof p->title, "Aligning %s and %s", report->names[SIDE_A], report->names[SIDE_B]);
    p->plot = (struct plot){ p->title, fmax(p->hz[0] / margin, fmin(p->hz[0], ALIGN_LOW_HZ)),
                             fmin(p->hz[n - 1] * margin, fmax(p->hz[n - 1], ALIGN_HIGH_HZ)), p->panels };
    for (size_t when = 0; when < 2; when++) {
        p->phase_curves[when] = (struct plot_curve){ WHEN[when], p->hz, p->degrees[when], n };
        p->loss_curves[when] = (struct plot_curve){ WHEN[when], p->hz, p->loss_db[when], n };
    }
    if (m)
        p->panels[p->plot.n_panels++] = trace_levels(p, report, m);
    p->panels[p->plot.n_panels++] =
        (struct plot_panel){ "Phase difference (degrees)", p->phase_curves, 2, .is_phase = true };
    p->panels[p->plot.n_panels++] =
        (struct plot_panel){ "Summation loss (dB)", p->loss_curves, 2, .min = -1, .max = 20 };
}
