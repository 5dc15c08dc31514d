/* Least squares over hundreds of sections at once would take minutes. But a section acts mostly near its own
 * frequency, so only a window of neighbours around the worst miss is fitted at a time. */
#include "dsp/fit.h"
#include "dsp/stages/curve_trial.h"

#include <math.h>

enum { WINDOW = 10, NEIGHBOURS = 2, MAX_NEAR = 256, MAX_ROWS = MAX_NEAR + 128, STEPS = 40 };

/* Holds each logarithm weakly to its start, so that no section runs off or narrows to a spike unseen. */
static const double TETHER = 0.05, MAX_MOVE = 4;

struct row {
    double w, weight;
    double rest; /* The miss without the window's sections. */
};

/* Its parameters are the logarithms of how far each section's corner and width have moved. */
struct window {
    struct trial_section *sections;
    size_t n_sections, n_rows;
    struct row rows[MAX_ROWS];
    double unit; /* Misses above this count with their fourth power, and so are levelled. */
    double work;
};

static void move_sections(const struct window *win, const double *params, struct trial_section *moved)
{
    for (size_t i = 0; i < win->n_sections; i++) {
        moved[i] = win->sections[i];
        moved[i].corner = clamp(moved[i].corner * exp(clamp(params[2 * i], -MAX_MOVE, MAX_MOVE)), 1e-6, 1e4);
        moved[i].width =
            clamp(moved[i].width * exp(clamp(params[2 * i + 1], -MAX_MOVE, MAX_MOVE)), 1e-7, 1e6);
    }
}

static double delay_of(const struct trial_section *sections, size_t n, double w)
{
    double delay = 0;
    for (size_t i = 0; i < n; i++)
        delay += trial_section_delay(&sections[i], w);
    return delay;
}

static void residuals(void *context, const double *params, double *out)
{
    struct window *win = context;
    struct trial_section moved[WINDOW];
    move_sections(win, params, moved);
    for (size_t i = 0; i < win->n_rows; i++) {
        const struct row *row = &win->rows[i];
        double miss = (row->rest + delay_of(moved, win->n_sections, row->w)) / win->unit;
        out[i] = row->weight * miss * sqrt(1 + miss * miss);
    }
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
        double miss = (row->rest + delay_of(moved, win->n_sections, row->w)) / win->unit;
        double gain = row->weight * (1 + 2 * miss * miss) / sqrt(1 + miss * miss) / win->unit;
        for (size_t k = 0; k < n; k += 2) {
            double by_corner, by_width;
            slopes(&moved[k / 2], row->w, &by_corner, &by_width);
            out[k * m + i] = gain * by_corner;
            out[(k + 1) * m + i] = gain * by_width;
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
    size_t near_stride = 1 + (to - from) / MAX_NEAR;
    for (size_t i = from; i < to; i += near_stride)
        add_row(win, &t->points[i], near_stride);
    for (size_t i = to, stride = 1; i < t->n_points; i += stride, stride += 1 + stride / 4)
        add_row(win, &t->points[i], stride);
    for (size_t back = 1, stride = 1; back <= from; back += stride, stride += 1 + stride / 4)
        add_row(win, &t->points[from - back], stride);
}

static void fit_window(struct trial *t, size_t first, size_t worst, double unit)
{
    struct window win = { .sections = t->sections + first,
                          .n_sections = t->n_sections < WINDOW ? t->n_sections : WINDOW,
                          .unit = unit };
    pick_rows(&win, t, first, worst);
    double params[2 * WINDOW] = { 0 };
    struct fit fit = { .n_params = 2 * win.n_sections,
                       .n_residuals = win.n_rows + 2 * win.n_sections,
                       .residuals = residuals,
                       .jacobian = jacobian,
                       .context = &win,
                       .max_steps = STEPS,
                       .tolerance = 1e-3 };
    fit_run(&fit, params);
    struct trial_section moved[WINDOW];
    move_sections(&win, params, moved);
    for (size_t i = 0; i < t->n_points; i++) {
        double w = t->points[i].w;
        t->points[i].miss += delay_of(moved, win.n_sections, w) - delay_of(win.sections, win.n_sections, w);
    }
    for (size_t i = 0; i < win.n_sections; i++)
        win.sections[i] = moved[i];
    t->work += win.work + (double)(t->n_points * (6 * win.n_sections + 4));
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

/* Among the points that are not given up; n_points if all those are within the aim. */
static size_t worst_point(const struct trial *t, const bool *given_up)
{
    size_t worst = t->n_points;
    double largest = t->aim;
    for (size_t i = 0; i < t->n_points; i++)
        if (!given_up[i] && fabs(t->points[i].miss) > largest) {
            largest = fabs(t->points[i].miss);
            worst = i;
        }
    return worst;
}

void trial_refine(struct trial *t, bool thorough, double budget)
{
    enum { PATIENCE = 2, GIVE_UP_WIDTH = 8 };
    bool given_up[TRIAL_MAX_POINTS] = { false };
    double record = INFINITY;
    int stalls = 0;
    while (t->work < budget) {
        size_t worst = worst_point(t, given_up);
        if (worst == t->n_points)
            return;
        double miss = fabs(t->points[worst].miss);
        stalls = miss < 0.97 * record ? 0 : stalls + 1;
        record = fmin(record, miss);
        if (stalls < (thorough ? 4 * PATIENCE : PATIENCE)) {
            fit_window(t, window_around(t, t->points[worst].w), worst, t->aim / 2);
            continue;
        }
        if (!thorough)
            return;
        for (size_t i = worst > GIVE_UP_WIDTH ? worst - GIVE_UP_WIDTH : 0;
             i < worst + GIVE_UP_WIDTH && i < t->n_points; i++)
            given_up[i] = true;
    }
}
