#include "dsp/align/measurement.h"

#include "dsp/align/solve.h"
#include "dsp/fft.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

static const double WITHIN_DB = 10;
/* Two curves cross somewhere, if only in the noise. Where each is this far below its best, neither is heard.
 */
static const double UNHEARD_DB = 45, FAINT_DB = 25;
static const double LEAST_COHERENCE = 0.1;
enum { MIN_POINTS = 4 };

void measurement_clear(struct measurement *m)
{
    free(m->points);
    m->points = NULL;
    m->n = 0;
}

bool measurement_at(const struct measurement *m, double hz, struct measured *out)
{
    if (hz < m->points[0].hz || hz > m->points[m->n - 1].hz)
        return false;
    size_t low = 0, high = m->n - 1;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(m->points[middle].hz <= hz ? &low : &high) = middle;
    }
    const struct measured *a = &m->points[low], *b = &m->points[high];
    double t = (hz - a->hz) / (b->hz - a->hz);
    bool has_gap = a->coherence == 0 || b->coherence == 0;
    *out = (struct measured){ hz, a->db + t * (b->db - a->db), a->phase + t * (b->phase - a->phase),
                              has_gap ? 0 : a->coherence + t * (b->coherence - a->coherence) };
    return true;
}

double grid_first_hz(struct band band)
{
    return 1000 * exp2(ceil(48 * log2(band.low_hz / 1000) - 1e-9) / 48);
}

double measurement_top_db(const struct measurement *m)
{
    enum { THIRD_OCTAVE = 16 };
    double recent[THIRD_OCTAVE] = { 0 }, top = 0, hz = grid_first_hz((struct band){ ALIGN_LOW_HZ / 2 });
    for (size_t k = 0; hz <= ALIGN_HIGH_HZ; k++) {
        struct measured p;
        recent[k % THIRD_OCTAVE] = measurement_at(m, hz, &p) && p.coherence > 0 ? pow(10, p.db / 10) : 0;
        double sum = 0;
        for (size_t i = 0; i < THIRD_OCTAVE; i++)
            sum += recent[i];
        top = fmax(top, sum / THIRD_OCTAVE);
        hz *= GRID_STEP;
    }
    return 10 * log10(top + 1e-300);
}

/* The delay that best explains the steps of phase between neighbouring points. Steps of different width
 * disagree on the false ones; on an even grid they cannot, and the least delay wins. */
static double bulk_delay(const struct measurement *m, double top_db)
{
    enum { MOST_STEPS = 600, EARLIEST = -400, LATEST = 2400 };
    const double tick = 0.00025;
    double agreement[LATEST - EARLIEST] = { 0 };
    for (size_t i = 1; i < m->n; i += m->n / MOST_STEPS + 1) {
        const struct measured *a = &m->points[i - 1], *b = &m->points[i];
        double weight = a->coherence * b->coherence * fmin(pow(10, (b->db - top_db + 20) / 20), 1);
        double turn = 2 * M_PI * (b->hz - a->hz) * tick;
        double complex z = weight * cexp(I * (b->phase - a->phase + turn * EARLIEST)), step = cexp(I * turn);
        for (size_t k = 0; k < COUNT(agreement); k++) {
            agreement[k] += creal(z);
            z *= step;
        }
    }
    int best = 0;
    for (int k = EARLIEST; k < LATEST; k++)
        if (agreement[k - EARLIEST] * (1 - 2e-5 * abs(k)) >
            agreement[best - EARLIEST] * (1 - 2e-5 * abs(best)))
            best = k;
    return best * tick;
}

/* With a long flight time the phase can turn by more than half a cycle from one point to the next. */
static void unwrap(struct measurement *m, double delay)
{
    const struct measured *last = NULL;
    for (struct measured *p = m->points; p < m->points + m->n; p++) {
        if (p->coherence == 0)
            continue;
        if (last) {
            double expected = -2 * M_PI * (p->hz - last->hz) * delay;
            expected = fabs(expected) > M_PI / 4 ? expected : 0;
            p->phase = last->phase + expected + remainder(p->phase - last->phase - expected, 2 * M_PI);
        }
        last = p;
    }
}

/* A response that is cut off where the file ends rings before it starts. These filters, being causal, do not.
 */
static double complex soft_edges(const struct measurement *m, double hz)
{
    double complex low = I * hz / (2 * m->points[0].hz), high = I * hz / (0.6 * m->points[m->n - 1].hz);
    return low * low / (low * low + M_SQRT2 * low + 1) / (high * high + M_SQRT2 * high + 1);
}

/* Makes an impulse response of the part around `delay`, and takes its onset. */
static bool find_arrival(struct measurement *m, double delay, double top_db, struct error *err)
{
    enum { SIZE = 32768, RATE_HZ = 48000 };
    double start = delay - 0.25;
    struct fft *fft = fft_new(SIZE);
    float complex *bins = calloc(SIZE / 2 + 1, sizeof *bins);
    float *samples = calloc(SIZE, sizeof *samples);
    bool ok = fft && bins && samples;
    for (size_t k = 1; ok && k < SIZE / 2; k++) {
        struct measured p;
        if (measurement_at(m, (double)k * RATE_HZ / SIZE, &p))
            bins[k] =
                (float complex)(p.coherence * soft_edges(m, p.hz) * pow(10, fmin(p.db - top_db, 60) / 20) *
                                cexp(I * (p.phase + 2 * M_PI * p.hz * start)));
    }
    if (ok) {
        fft_inverse(fft, bins, samples);
        m->arrival = start + (double)impulse_onset(samples, SIZE, RATE_HZ) / RATE_HZ;
    }
    fft_free(fft);
    free(bins);
    free(samples);
    return ok || error_no_memory(err);
}

bool measurement_finish(struct measurement *m, struct error *err)
{
    double top_db = measurement_top_db(m), delay = bulk_delay(m, top_db);
    unwrap(m, delay);
    return find_arrival(m, delay, top_db, err);
}

static bool no_overlap(const struct measurement m[2], struct band band, struct error *err)
{
    const struct measurement *a = &m[SIDE_A], *b = &m[SIDE_B];
    if (a->points[a->n - 1].hz <= b->points[0].hz || b->points[b->n - 1].hz <= a->points[0].hz)
        return error_set(err, "no overlap: %s covers %.0f to %.0f Hz, and %s %.0f to %.0f Hz", a->name,
                         a->points[0].hz, a->points[a->n - 1].hz, b->name, b->points[0].hz,
                         b->points[b->n - 1].hz);
    return error_set(err,
                     "no overlap: from %.0f to %.0f Hz, %s and %s never both play within %g dB of each other "
                     "(at their loudest they are %.1f dB and %.1f dB)",
                     band.low_hz, band.high_hz, a->name, b->name, WITHIN_DB, measurement_top_db(a),
                     measurement_top_db(b));
}

bool pair_from_measurements(struct pair *pair, const struct measurement m[2], struct band band,
                            double max_delay_s, struct error *err)
{
    *pair = (struct pair){ false, -max_delay_s, max_delay_s, m[SIDE_A].arrival - m[SIDE_B].arrival };
    double top_a = measurement_top_db(&m[SIDE_A]), top_b = measurement_top_db(&m[SIDE_B]);
    double first_hz = grid_first_hz(band);
    size_t n_clear = 0;
    for (int k = 0; pair->n < PAIR_MAX_POINTS && first_hz * pow(GRID_STEP, k) <= band.high_hz; k++) {
        double hz = first_hz * pow(GRID_STEP, k);
        struct measured a, b;
        if (!measurement_at(&m[SIDE_A], hz, &a) || !measurement_at(&m[SIDE_B], hz, &b))
            continue;
        double below = fmin(top_a - a.db, top_b - b.db), overlap = overlap_of(pow(10, (a.db - b.db) / 20));
        if (fabs(a.db - b.db) > WITHIN_DB || below > UNHEARD_DB ||
            a.coherence * b.coherence < LEAST_COHERENCE)
            continue;
        n_clear += below < FAINT_DB;
        pair->points[pair->n++] = (struct pair_point){ .hz = hz,
                                                       .phase = b.phase - a.phase,
                                                       .overlap = overlap,
                                                       .weight = overlap * a.coherence * b.coherence };
    }
    if (n_clear < MIN_POINTS)
        return no_overlap(m, band, err);
    pair_normalise(pair);
    return true;
}

bool pair_check_related(const struct pair *pair, const struct measurement m[2], double rate_hz,
                        struct error *err)
{
    struct solution plain;
    if (!align_solve(pair, &(struct solve_options){ .rate_hz = rate_hz, .max_q = ALIGN_MAX_Q }, &plain, err))
        return false;
    double agreement = 0, variance = 0, bending = 0;
    for (size_t i = 0; i < pair->n; i++) {
        const struct pair_point *p = &pair->points[i];
        agreement += p->weight * cos(pair_residual(p, &plain.best, rate_hz));
        variance += p->weight * p->weight / 2;
        /* A smooth phase is no accident, even where no delay alone can match it. */
        if (i >= 8)
            bending += p->weight * cos(p->phase - 2 * p[-4].phase + p[-8].phase);
    }
    double tries = 2 + 4 * (pair->latest - pair->earliest) * pair_rms_hz(pair);
    double by_chance = fmin(sqrt(2 * variance * log(1000 * tries)), 0.6);
    return agreement > by_chance || (bending > by_chance && fabs(pair->arrival) <= pair->latest) ||
           error_set(err,
                     "the phases of %s and %s are unrelated at every delay within %g ms either way (their "
                     "arrival times differ by %.1f ms)",
                     m[SIDE_A].name, m[SIDE_B].name, 1000 * pair->latest, 1000 * fabs(pair->arrival));
}
