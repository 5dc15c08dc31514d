/* Welch's method: Hann windows that overlap by half, summed over time and over the bins of each band. */
#include "dsp/align/cross.h"

#include "dsp/fft.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

static const double BANDS_PER_OCTAVE = 20;
/* Beyond this the delay's fraction is no longer exact, and converters roll off. */
static const double TOP_SHARE_OF_RATE = 0.42;
/* A band known better than this gets no more weight, so that the loudest do not decide alone. */
static const double FINE_ENOUGH = 0.5 * M_PI / 180;
static const double TOO_VAGUE = 20 * M_PI / 180;
/* Power this far below the loudest band's is leakage and rounding. */
static const double DYNAMIC_RANGE = 1e-10;
static const double SEARCH_S = 0.015;

struct sums {
    size_t first, n_bins;
    double aa, bb, moment;
    double complex ba; /* Of b conj(a)... */
    double complex ba_squared;
    double ba_power; /* ...and of its squared magnitude. */
};

struct welch {
    size_t size, n_bands, n_frames;
    double rate_hz;
    struct fft *fft;
    struct slider sliders[2];
    float *window, *windowed;
    float complex *bins[2], *fraction; /* Takes the fraction of the known delay out of each bin. */
    double energy, energy_moment;
    struct sums bands[PAIR_MAX_POINTS];
};

static size_t window_size(const struct cross_options *o, double rate_hz)
{
    double most = fmin(o->window_s * rate_hz, (double)(o->span.end - o->span.first) / 5);
    return fft_size_for((size_t)fmax(most, 64));
}

static void lay_out_bands(struct welch *w, struct band band)
{
    double bins_per_hz = (double)w->size / w->rate_hz;
    size_t at = (size_t)fmax(ceil(band.low_hz * bins_per_hz), 2);
    size_t end = (size_t)(fmin(band.high_hz, TOP_SHARE_OF_RATE * w->rate_hz) * bins_per_hz) + 1;
    while (at < end && w->n_bands < PAIR_MAX_POINTS) {
        size_t n = (size_t)fmax(round((double)at * (exp2(1 / BANDS_PER_OCTAVE) - 1)), 1);
        w->bands[w->n_bands++] = (struct sums){ .first = at, .n_bins = n < end - at ? n : end - at };
        at += n;
    }
}

static void welch_free(struct welch *w)
{
    for (size_t side = 0; side < 2; side++) {
        slider_close(&w->sliders[side]);
        free(w->bins[side]);
    }
    fft_free(w->fft);
    free(w->window);
    free(w->windowed);
    free(w->fraction);
    free(w);
}

static bool welch_prepare(struct welch *w, const struct feeds *f, const struct cross_options *o, int64_t lag,
                          struct error *err)
{
    w->rate_hz = f->rate_hz;
    w->size = window_size(o, f->rate_hz);
    lay_out_bands(w, o->band);
    struct span span = span_common(o->span, feeds_overlap(f, lag));
    for (size_t side = 0; side < 2; side++) {
        int64_t shift = side == SIDE_B ? lag : 0;
        w->sliders[side] =
            (struct slider){ &f->side[side], { span.first + shift, span.end + shift }, w->size / 8 };
        w->bins[side] = calloc(w->size / 2 + 1, sizeof *w->bins[side]);
        if (!w->bins[side] || !slider_open(&w->sliders[side], w->size, err))
            return error_no_memory(err);
    }
    for (size_t k = 0; k < o->known->n_sections; k++) {
        struct slider *s = &w->sliders[o->known->sections[k].side];
        s->sections[s->n_sections++] = align_section_design(&o->known->sections[k], f->rate_hz);
    }
    w->fft = fft_new(w->size);
    w->window = calloc(w->size, sizeof *w->window);
    w->windowed = calloc(w->size, sizeof *w->windowed);
    w->fraction = calloc(w->size / 2 + 1, sizeof *w->fraction);
    if (!w->fft || !w->window || !w->windowed || !w->fraction)
        return error_no_memory(err);
    double turn = -2 * M_PI * (o->known->delay * f->rate_hz + (double)lag) / (double)w->size;
    for (size_t i = 0; i < w->size / 2; i++) {
        w->window[i] = w->window[w->size - 1 - i] = fade_in((int64_t)i, w->size / 2);
        w->fraction[i] = __builtin_complex(cosf((float)(turn * (double)i)), sinf((float)(turn * (double)i)));
    }
    return true;
}

static double power(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* Returns the frame's energy, tilted as the knowledge of a delay is. */
static double add_bins(struct welch *w)
{
    double energy = 0;
    for (struct sums *s = w->bands; s < w->bands + w->n_bands; s++)
        for (size_t k = s->first; k < s->first + s->n_bins; k++) {
            double complex a = w->bins[SIDE_A][k], b = w->bins[SIDE_B][k] * w->fraction[k], ba = b * conj(a);
            double aa = power(a), bb = power(b);
            s->aa += aa;
            s->bb += bb;
            s->moment += aa * (double)k;
            s->ba += ba;
            s->ba_squared += ba * ba;
            s->ba_power += aa * bb;
            energy += aa * (double)(k * k);
        }
    return energy;
}

static bool welch_run(struct welch *w, struct error *err)
{
    int64_t hop = (int64_t)w->size / 2, length = w->sliders[SIDE_A].span.end - w->sliders[SIDE_A].span.first;
    for (int64_t centre = 0; centre < length + hop; centre += hop) {
        for (size_t side = 0; side < 2; side++) {
            struct slider *s = &w->sliders[side];
            if (!slider_move(s, s->span.first + centre - hop, err))
                return false;
            for (size_t i = 0; i < w->size; i++)
                w->windowed[i] = s->samples[i] * w->window[i];
            fft_forward(w->fft, w->windowed, w->bins[side]);
        }
        double energy = add_bins(w);
        w->energy += energy;
        w->energy_moment += energy * (double)(w->sliders[SIDE_A].span.first + centre);
    }
    w->n_frames = (size_t)(length / hop);
    return true;
}

/* The variance of a band's phase; infinite if its coherence could be chance. The textbook formula holds for
 * steady noise. Errors that grow with the programme show only in the scatter of the terms. */
static double phase_variance(const struct sums *s, size_t n_frames, double coherence)
{
    const double alike = 2; /* Neighbouring bins of a Hann window are about half the same. */
    double n = (double)n_frames * ((double)s->n_bins + alike - 1) / alike;
    double agreeing_terms = power(s->ba) / s->ba_power / alike;
    if ((n - 1) * -log1p(-coherence) < 9 || (agreeing_terms < 4 && coherence < 0.9))
        return INFINITY;
    double across = (s->ba_power - creal(s->ba_squared * conj(s->ba * s->ba)) / power(s->ba)) / 2;
    return fmax((1 - coherence) / (2 * n * coherence), alike * across / power(s->ba));
}

/* A gain in one feed is no reason to trust it less, so levels are taken against the usual ratio. */
static void weigh_by_overlap(struct pair *pair, const double *log_ratios)
{
    double usual = 0;
    pair_normalise(pair);
    for (size_t i = 0; i < pair->n; i++)
        usual += pair->points[i].weight * log_ratios[i];
    for (size_t i = 0; i < pair->n; i++) {
        pair->points[i].overlap = overlap_of(exp(log_ratios[i] - usual));
        pair->points[i].weight *= pair->points[i].overlap;
    }
    pair_normalise(pair);
}

static void add_sums(struct sums *to, const struct sums *s)
{
    to->n_bins += s->n_bins;
    to->aa += s->aa;
    to->bb += s->bb;
    to->moment += s->moment;
    to->ba += s->ba;
    to->ba_squared += s->ba_squared;
    to->ba_power += s->ba_power;
}

static double coherence_of(const struct sums *s)
{
    return fmin(power(s->ba) / (s->aa * s->bb), 1 - 1e-9);
}

/* Sums the bands from `first` on until their phase is known, or they span half an octave. Returns how many
 * that took, or 0. */
static size_t gather(const struct welch *w, size_t first, const double floor[2], struct sums *s)
{
    *s = (struct sums){ .first = w->bands[first].first };
    for (size_t k = first; k < w->n_bands && (k == first || (double)s->n_bins < 0.4 * (double)s->first);
         k++) {
        if (w->bands[k].aa <= floor[SIDE_A] || w->bands[k].bb <= floor[SIDE_B])
            return 0;
        add_sums(s, &w->bands[k]);
        if (phase_variance(s, w->n_frames, coherence_of(s)) < TOO_VAGUE * TOO_VAGUE)
            return k - first + 1;
    }
    return 0;
}

static double make_pair(const struct welch *w, const struct alignment *known, struct pair *pair)
{
    double floor[2] = { 0, 0 }, log_ratios[PAIR_MAX_POINTS] = { 0 }, evidence = 0;
    for (const struct sums *s = w->bands; s < w->bands + w->n_bands; s++) {
        floor[SIDE_A] = fmax(floor[SIDE_A], DYNAMIC_RANGE * s->aa);
        floor[SIDE_B] = fmax(floor[SIDE_B], DYNAMIC_RANGE * s->bb);
    }
    struct alignment applied = *known;
    applied.inverted = false;
    for (size_t first = 0, n; first < w->n_bands; first += n ? n : 1) {
        struct sums s;
        n = gather(w, first, floor, &s);
        if (n == 0)
            continue;
        double variance = phase_variance(&s, w->n_frames, coherence_of(&s));
        double hz = s.moment / s.aa * w->rate_hz / (double)w->size;
        evidence -= log(fmax(1 - coherence_of(&s), 1e-3));
        log_ratios[pair->n] = log(cabs(s.ba) / s.aa);
        pair->points[pair->n++] =
            (struct pair_point){ .hz = hz,
                                 .phase = carg(s.ba) - alignment_phase(&applied, hz, w->rate_hz),
                                 .noise = sqrt(variance),
                                 .weight = 1 / (variance + FINE_ENOUGH * FINE_ENOUGH) };
    }
    weigh_by_overlap(pair, log_ratios);
    return evidence;
}

/* Loud bands count more, but not by their power, or the bass would decide alone. */
static double mean_coherence(const struct welch *w)
{
    double sum = 0, total = 0;
    for (const struct sums *s = w->bands; s < w->bands + w->n_bands; s++) {
        double weight = pow(s->aa * s->bb, 0.25);
        sum += weight > 0 ? weight * coherence_of(s) : 0;
        total += weight;
    }
    return total > 0 ? sum / total : 0;
}

bool cross_measure(const struct feeds *feeds, const struct cross_options *options, struct pair *pair,
                   struct cross_result *result, struct error *err)
{
    double delay = options->known->delay;
    struct welch *w = calloc(1, sizeof *w);
    if (!w)
        return error_no_memory(err);
    bool ok = welch_prepare(w, feeds, options, llround(-delay * feeds->rate_hz), err) && welch_run(w, err);
    if (ok) {
        *pair = (struct pair){ true, delay - SEARCH_S, delay + SEARCH_S, delay };
        *result = (struct cross_result){ make_pair(w, options->known, pair), mean_coherence(w),
                                         w->energy > 0 ? w->energy_moment / w->energy : 0 };
    }
    welch_free(w);
    return ok;
}
