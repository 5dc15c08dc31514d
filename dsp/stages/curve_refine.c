/* Least squares over hundreds of sections at once would take minutes. But a section acts mostly near its own
 * frequency, so only a window of neighbours around the worst miss is fitted at a time. */
#include "dsp/fit.h"
#include "dsp/stages/curve_trial.h"

#include <math.h>

enum { WINDOW = 10, NEIGHBOURS = 2, MAX_NEAR = 256, MAX_ROWS = MAX_NEAR + 128, STEPS = 40, PATIENCE = 2 };

/* Holds each logarithm weakly to its start, so that a section which has little say does not run off. */
static const double TETHER = 0.05, MAX_MOVE = 4;

struct row {
    double w, weight;
    double rest; /* The miss without the window's sections. */
};

/* Its parameters are the logarithms of how far each section's corner, and its width above the least, have
 * moved. */
struct window {
    struct trial_section *sections;
    size_t n_sections, n_rows;
    size_t from, to; /* The trial's points that are near. */
    struct row rows[MAX_ROWS];
    double unit;   /* Misses above this count with a higher power than their square, and so are levelled. */
    bool is_sharp; /* The sixteenth power, not the fourth: nearer to the least peak, but slower to get there.
                    */
    double tallest, work;
};

/* Left free, the fit would shape the ends of the curve with tall, ringing peaks just outside it. */
static double least_width(const struct window *win, size_t i)
{
    return 2 * (1 + win->sections[i].corner * win->sections[i].corner) / win->tallest;
}

static void move_sections(const struct window *win, const double *params, struct trial_section *moved)
{
    for (size_t i = 0; i < win->n_sections; i++) {
        moved[i] = win->sections[i];
        moved[i].corner = clamp(moved[i].corner * exp(clamp(params[2 * i], -MAX_MOVE, MAX_MOVE)), 1e-6, 1e4);
        double least = least_width(win, i), spare = fmax(moved[i].width - least, 0.01 * least);
        moved[i].width = least + spare * exp(clamp(params[2 * i + 1], -MAX_MOVE, MAX_MOVE));
        /* Real poles make their peaks at the ends: width at half the sample rate, width / corner^2 at DC. */
        moved[i].width = fmin(moved[i].width, fmax(win->tallest, 2 * least));
        double at_dc = 2 * win->tallest;
        moved[i].corner =
            fmax(moved[i].corner, moved[i].is_first_order ? 1 / at_dc : sqrt(moved[i].width / at_dc));
    }
}

static double delay_of(const struct trial_section *sections, size_t n, double w)
{
    double delay = 0;
    for (size_t i = 0; i < n; i++)
        delay += trial_section_delay(&sections[i], w);
    return delay;
}

/* Returns the residual for a row, and its slope by the group delay. */
static double weigh(const struct window *win, const struct row *row, const struct trial_section *moved,
                    double *slope)
{
    double miss = (row->rest + delay_of(moved, win->n_sections, row->w)) / win->unit, base = 1 + miss * miss;
    double power = win->is_sharp ? 3.5 : 0.5;
    double gain = row->weight * sqrt(base) * (win->is_sharp ? base * base * base : 1);
    *slope = gain * (1 + 2 * power * miss * miss / base) / win->unit;
    return gain * miss;
}

static void residuals(void *context, const double *params, double *out)
{
    struct window *win = context;
    struct trial_section moved[WINDOW];
    move_sections(win, params, moved);
    double slope;
    for (size_t i = 0; i < win->n_rows; i++)
        out[i] = weigh(win, &win->rows[i], moved, &slope);
    for (size_t k = 0; k < 2 * win->n_sections; k++)
        out[win->n_rows + k] = TETHER * params[k] * (1 + params[k] * params[k]);
    win->work += (double)(win->n_rows * (10 + 3 * win->n_sections));
}

/* Of the group delay, by the logarithms of corner and width. */
static void slopes(const struct trial_section *s, double w, double *by_corner, double *by_width)
{
    double delay = trial_section_delay(s, w), w2 = w * w, corner2 = s->corner * s->corner;
    double gap = corner2 - w2, damping = s->width * s->width * w2, below = gap * gap + damping;
    *by_corner = s->is_first_order ? -delay * gap / (corner2 + w2)
                                   : delay * 2 * corner2 * (1 / (corner2 + w2) - 2 * gap / below);
    *by_width = s->is_first_order ? 0 : delay * (1 - 2 * damping / below);
}

static void jacobian(void *context, const double *params, double *out)
{
    struct window *win = context;
    size_t n = 2 * win->n_sections, m = win->n_rows + n;
    struct trial_section moved[WINDOW];
    move_sections(win, params, moved);
    for (size_t i = 0; i < win->n_rows; i++) {
        const struct row *row = &win->rows[i];
        double gain;
        weigh(win, row, moved, &gain);
        for (size_t k = 0; k < n; k += 2) {
            double by_corner, by_width;
            slopes(&moved[k / 2], row->w, &by_corner, &by_width);
            out[k * m + i] = gain * by_corner;
            out[(k + 1) * m + i] = gain * by_width * (1 - least_width(win, k / 2) / moved[k / 2].width);
        }
    }
    for (size_t k = 0; k < n; k++)
        for (size_t l = 0; l < n; l++)
            out[k * m + win->n_rows + l] = k == l ? TETHER * (1 + 3 * params[k] * params[k]) : 0;
    win->work += (double)(m * n * (n + 8));
}

static size_t first_point_above(const struct trial *t, double w)
{
    size_t i = 0;
    while (i < t->n_points && t->points[i].w < w)
        i++;
    return i;
}

static void add_row(struct window *win, const struct trial_point *p, size_t stands_for)
{
    if (win->n_rows < MAX_ROWS)
        win->rows[win->n_rows++] = (struct row){ p->w, sqrt((double)stands_for),
                                                 p->miss - delay_of(win->sections, win->n_sections, p->w) };
}

/* Every point near the window, and ever fewer further off, where only its tails reach. */
static void pick_rows(struct window *win, const struct trial *t, size_t first, size_t worst)
{
    size_t past = first + win->n_sections + NEIGHBOURS;
    size_t from = first <= NEIGHBOURS ? 0 : first_point_above(t, t->sections[first - NEIGHBOURS - 1].corner);
    size_t to = past >= t->n_sections ? t->n_points : first_point_above(t, t->sections[past].corner);
    from = from < worst ? from : worst;
    to = to > worst ? to : worst + 1;
    win->from = from;
    win->to = to;
    size_t near_stride = 1 + (to - from) / MAX_NEAR;
    for (size_t i = from; i < to; i += near_stride)
        add_row(win, &t->points[i], near_stride);
    for (size_t i = to, stride = 1; i < t->n_points; i += stride, stride += 1 + stride / 4)
        add_row(win, &t->points[i], stride);
    for (size_t back = 1, stride = 1; back <= from; back += stride, stride += 1 + stride / 4)
        add_row(win, &t->points[from - back], stride);
}

static size_t window_around(const struct trial *t, double w)
{
    size_t below = 0;
    for (size_t i = 0; i < t->n_sections; i++)
        below += t->sections[i].corner < w;
    if (t->n_sections <= WINDOW || below <= WINDOW / 2)
        return 0;
    return below + WINDOW / 2 > t->n_sections ? t->n_sections - WINDOW : below - WINDOW / 2;
}

static void open_window(struct window *win, struct trial *t, size_t worst)
{
    size_t first = window_around(t, t->points[worst].w);
    win->sections = t->sections + first;
    win->n_sections = t->n_sections < WINDOW ? t->n_sections : WINDOW;
    win->n_rows = 0;
    win->work = 0;
    win->tallest = t->tallest;
    pick_rows(win, t, first, worst);
}

static void fit_window(struct window *win, double unit, bool is_sharp, double *params)
{
    win->unit = unit;
    win->is_sharp = is_sharp;
    struct fit fit = { .n_params = 2 * win->n_sections,
                       .n_residuals = win->n_rows + 2 * win->n_sections,
                       .residuals = residuals,
                       .jacobian = jacobian,
                       .context = win,
                       .max_steps = STEPS,
                       .tolerance = 1e-3 };
    fit_run(&fit, params);
}

static double largest_in_window(const struct window *win, const double *params)
{
    struct trial_section moved[WINDOW];
    move_sections(win, params, moved);
    double largest = 0;
    for (size_t i = 0; i < win->n_rows; i++)
        largest = fmax(largest, fabs(win->rows[i].rest + delay_of(moved, win->n_sections, win->rows[i].w)));
    return largest;
}

/* Returns the largest miss that is left near the window. */
static double close_window(struct window *win, struct trial *t, const double *params)
{
    struct trial_section moved[WINDOW];
    move_sections(win, params, moved);
    double largest = 0;
    for (size_t i = 0; i < t->n_points; i++) {
        struct trial_point *p = &t->points[i];
        p->miss += delay_of(moved, win->n_sections, p->w) - delay_of(win->sections, win->n_sections, p->w);
        if (i >= win->from && i < win->to)
            largest = fmax(largest, fabs(p->miss));
    }
    for (size_t i = 0; i < win->n_sections; i++)
        win->sections[i] = moved[i];
    t->work += win->work + (double)(t->n_points * (6 * win->n_sections + 4));
    return largest;
}

/* Among the points that are not given up; n_points if all those are within the aim. */
static size_t worst_point(const struct trial *t, const unsigned char *failures)
{
    size_t worst = t->n_points;
    double largest = t->aim;
    for (size_t i = 0; i < t->n_points; i++)
        if (failures[i] < PATIENCE && fabs(t->points[i].miss) > largest) {
            largest = fabs(t->points[i].miss);
            worst = i;
        }
    return worst;
}

void trial_refine(struct trial *t, bool thorough, double budget)
{
    unsigned char failures[TRIAL_MAX_POINTS] = { 0 };
    struct window win;
    while (t->work < budget) {
        size_t worst = worst_point(t, failures);
        if (worst == t->n_points)
            return;
        double miss = fabs(t->points[worst].miss), params[2 * WINDOW] = { 0 };
        open_window(&win, t, worst);
        fit_window(&win, t->aim / 2, false, params);
        double left = largest_in_window(&win, params);
        if (left > t->aim)
            fit_window(&win, left / 2, true, params);
        if (close_window(&win, t, params) > 0.97 * miss && ++failures[worst] == PATIENCE && !thorough)
            return;
    }
}
