/* The wide part of the search. A start is scored by the weighted sum of cos(phase difference), whose sign is
 * the polarity. With tables of phasors that is a dot product, so thousands of starts cost what one fit does.
 */
#include "dsp/align/problem.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

enum { MAX_CELLS = 1 << 17, MAX_PEAKS = 16, MAX_ATOMS = 1024 };

typedef float quad __attribute__((vector_size(16)));

/* A complex number for each point, and zeros after them. */
struct phasors {
    quad re[PAIR_MAX_POINTS / 4], im[PAIR_MAX_POINTS / 4];
};

/* One delay of an even grid. */
struct cell {
    double delay;
    double complex sum;
};

struct scan {
    struct problem *problem;
    double step; /* Between cells, in seconds. */
    size_t n_peaks, n_delays, n_atoms;
    struct cell peaks[MAX_PEAKS];
    struct cell *cells;                    /* The first n_delays are the ones to try sections at. */
    struct align_section atoms[MAX_ATOMS]; /* The grid of sections. */
    struct phasors *by_delay, *by_atom;
    float *scores; /* By delay, atom and side. */
};

static void phasors_set(struct phasors *p, size_t i, double complex z)
{
    p->re[i / 4][i % 4] = (float)creal(z);
    p->im[i / 4][i % 4] = (float)cimag(z);
}

static void sum_cells(const struct scan *s, size_t n_cells)
{
    const struct pair *pair = s->problem->pair;
    double re[PAIR_MAX_POINTS], im[PAIR_MAX_POINTS], step_re[PAIR_MAX_POINTS], step_im[PAIR_MAX_POINTS];
    for (size_t i = 0; i < pair->n; i++) {
        const struct pair_point *p = &pair->points[i];
        double w = 2 * M_PI * p->hz;
        re[i] = p->weight * cos(p->phase - w * pair->earliest);
        im[i] = p->weight * sin(p->phase - w * pair->earliest);
        step_re[i] = cos(w * s->step);
        step_im[i] = -sin(w * s->step);
    }
    for (size_t c = 0; c < n_cells; c++) {
        double sum_re = 0, sum_im = 0;
        for (size_t i = 0; i < pair->n; i++) {
            double was = re[i];
            sum_re += re[i];
            sum_im += im[i];
            re[i] = was * step_re[i] - im[i] * step_im[i];
            im[i] = was * step_im[i] + im[i] * step_re[i];
        }
        s->cells[c] =
            (struct cell){ pair->earliest + (double)c * s->step, __builtin_complex(sum_re, sum_im) };
    }
}

static double height(const struct cell *c)
{
    return fabs(creal(c->sum));
}

static void find_peaks(struct scan *s, size_t n_cells)
{
    for (size_t c = 0; c < n_cells; c++) {
        const struct cell *cell = &s->cells[c];
        if ((c > 0 && height(cell - 1) >= height(cell)) ||
            (c + 1 < n_cells && height(cell + 1) > height(cell)))
            continue;
        if (s->n_peaks == MAX_PEAKS && height(&s->peaks[MAX_PEAKS - 1]) >= height(cell))
            continue;
        size_t at = s->n_peaks < MAX_PEAKS ? s->n_peaks++ : MAX_PEAKS - 1;
        for (; at > 0 && height(&s->peaks[at - 1]) < height(cell); at--)
            s->peaks[at] = s->peaks[at - 1];
        s->peaks[at] = *cell;
    }
}

static int by_falling_envelope(const void *left, const void *right)
{
    const struct cell *a = left, *b = right;
    double x = creal(a->sum * conj(a->sum)), y = creal(b->sum * conj(b->sum));
    return x != y ? (x < y) - (x > y) : (a->delay > b->delay) - (a->delay < b->delay);
}

/* The distance in octaves at which two sections of this Q are no longer alike. */
static double spacing(double q)
{
    return fmin(0.8 / q, 0.6);
}

static void add_atoms(struct scan *s, int order, double q)
{
    const struct problem *p = s->problem;
    struct range hz = p->hz;
    if (q > 1) /* Outside the band a sharp section does nothing. */
        hz = (struct range){ fmax(hz.low, p->pair->points[0].hz / 1.2),
                             fmin(hz.high, p->pair->points[p->pair->n - 1].hz * 1.2) };
    int n = (int)ceil(log2(hz.high / hz.low) / spacing(q));
    for (int k = 0; k < n && s->n_atoms < MAX_ATOMS; k++)
        s->atoms[s->n_atoms++] =
            (struct align_section){ SIDE_B, order, hz.low * pow(hz.high / hz.low, (k + 0.5) / n), q };
}

static void choose_atoms(struct scan *s)
{
    const double sharpest = 12; /* The fit goes on from there. */
    double top = fmin(s->problem->q.high * 0.9, sharpest);
    int n = (int)ceil(log2(fmax(top / 0.3, 1.5)));
    add_atoms(s, 1, 0.5);
    for (int k = 0; k < n; k++)
        add_atoms(s, 2, ldexp(top, -k));
}

static void fill_row(const struct problem *p, const struct alignment *x, struct phasors *row)
{
    for (size_t i = 0; i < p->pair->n; i++)
        phasors_set(row, i, cexp(I * alignment_phase(x, p->pair->points[i].hz, p->rate_hz)));
}

/* Sections turn the phase but move the envelope of the correlation little, so its top is where to look. */
static bool make_tables(struct scan *s, size_t n_cells)
{
    size_t most = s->problem->pair->from_programme ? 96 : 160;
    qsort(s->cells, n_cells, sizeof *s->cells, by_falling_envelope);
    s->n_delays = n_cells < most ? n_cells : most;
    choose_atoms(s);
    s->by_delay = calloc(s->n_delays + 1, sizeof *s->by_delay);
    s->by_atom = calloc(s->n_atoms + 1, sizeof *s->by_atom);
    s->scores = calloc(s->n_delays * s->n_atoms * 2 + 1, sizeof *s->scores);
    if (!s->by_delay || !s->by_atom || !s->scores)
        return false;
    for (size_t d = 0; d < s->n_delays; d++)
        fill_row(s->problem, &(struct alignment){ .delay = s->cells[d].delay }, &s->by_delay[d]);
    for (size_t a = 0; a < s->n_atoms; a++)
        fill_row(s->problem, &(struct alignment){ .n_sections = 1, .sections = { s->atoms[a] } },
                 &s->by_atom[a]);
    return true;
}

struct scan *scan_new(struct problem *p, bool with_sections)
{
    const double cells_per_cycle = 14;
    double span = p->pair->latest - p->pair->earliest;
    size_t n_cells = (size_t)clamp(ceil(span * pair_rms_hz(p->pair) * cells_per_cycle) + 1, 2, MAX_CELLS);
    struct scan *s = calloc(1, sizeof *s);
    if (!s)
        return NULL;
    s->problem = p;
    s->step = span / (double)(n_cells - 1);
    s->cells = calloc(n_cells, sizeof *s->cells);
    if (s->cells) {
        sum_cells(s, n_cells);
        find_peaks(s, n_cells);
        if (!with_sections || make_tables(s, n_cells))
            return s;
    }
    scan_free(s);
    return NULL;
}

void scan_free(struct scan *s)
{
    if (!s)
        return;
    free(s->cells);
    free(s->by_delay);
    free(s->by_atom);
    free(s->scores);
    free(s);
}

size_t scan_delays(const struct scan *s, struct alignment *out, size_t n)
{
    n = n < s->n_peaks ? n : s->n_peaks;
    for (size_t k = 0; k < n; k++)
        out[k] = (struct alignment){ .delay = s->peaks[k].delay, .inverted = creal(s->peaks[k].sum) < 0 };
    return n;
}

/* A section on A is the conjugate of one on B, so the same two sums serve both sides. */
static void score_atoms(const struct scan *s, const struct phasors *z, size_t n_quads, float *scores)
{
    for (size_t a = 0; a < s->n_atoms; a++) {
        quad re = { 0 }, im = { 0 };
        for (size_t i = 0; i < n_quads; i++) {
            re += z->re[i] * s->by_atom[a].re[i];
            im += z->im[i] * s->by_atom[a].im[i];
        }
        float real = re[0] + re[1] + re[2] + re[3], imaginary = im[0] + im[1] + im[2] + im[3];
        scores[2 * a + SIDE_A] = real + imaginary;
        scores[2 * a + SIDE_B] = real - imaginary;
    }
}

static void score_all(const struct scan *s, const struct alignment *from)
{
    const struct pair *pair = s->problem->pair;
    size_t n_quads = (pair->n + 3) / 4;
    struct alignment sections_only = *from;
    sections_only.delay = 0;
    sections_only.inverted = false;
    double complex turns[PAIR_MAX_POINTS];
    problem_half_turns(s->problem, &sections_only, turns);
    struct phasors z = { 0 }, delayed;
    for (size_t i = 0; i < pair->n; i++)
        phasors_set(&z, i, pair->points[i].weight * turns[i] * turns[i]);
    for (size_t d = 0; d < s->n_delays; d++) {
        const struct phasors *by = &s->by_delay[d];
        for (size_t i = 0; i < n_quads; i++) {
            delayed.re[i] = z.re[i] * by->re[i] - z.im[i] * by->im[i];
            delayed.im[i] = z.re[i] * by->im[i] + z.im[i] * by->re[i];
        }
        score_atoms(s, &delayed, n_quads, s->scores + d * s->n_atoms * 2);
    }
    s->problem->work += (double)(s->n_delays * s->n_atoms * (n_quads + 8));
}

/* Strikes out the starts that would lead to the same minimum as this one. */
static void strike_out(const struct scan *s, size_t delay, size_t atom, size_t side)
{
    /* Programme has one true delay, so there the variety is wanted in the sections. */
    double near = s->problem->pair->from_programme ? INFINITY : 3.5 * s->step;
    const struct align_section *chosen = &s->atoms[atom];
    for (size_t a = 0; a < s->n_atoms; a++) {
        const struct align_section *other = &s->atoms[a];
        if (other->order != chosen->order || fabs(log2(other->q / chosen->q)) > 1.5 ||
            fabs(log2(other->hz / chosen->hz)) > 1.6 * spacing(fmin(chosen->q, other->q)))
            continue;
        for (size_t d = 0; d < s->n_delays; d++)
            if (fabs(s->cells[d].delay - s->cells[delay].delay) <= near)
                s->scores[(d * s->n_atoms + a) * 2 + side] = 0;
    }
}

size_t scan_sections(struct scan *s, const struct alignment *from, struct alignment *out, size_t n)
{
    size_t n_atoms = s->n_atoms, n_scores = s->n_delays * n_atoms * 2;
    if (n_atoms == 0)
        return 0;
    score_all(s, from);
    for (size_t k = 0; k < n; k++) {
        size_t best = 0;
        float highest = 0;
        for (size_t i = 0; i < n_scores; i++)
            if (fabsf(s->scores[i]) > highest) {
                highest = fabsf(s->scores[i]);
                best = i;
            }
        if (highest == 0)
            return k;
        size_t side = best % 2, atom = best / 2 % n_atoms, delay = best / 2 / n_atoms;
        out[k] = *from;
        out[k].delay = s->cells[delay].delay;
        out[k].inverted = s->scores[best] < 0;
        out[k].sections[from->n_sections] = s->atoms[atom];
        out[k].sections[out[k].n_sections++].side = side == SIDE_A ? SIDE_A : SIDE_B;
        strike_out(s, delay, atom, side);
        s->problem->work += (double)n_scores;
    }
    return n;
}
