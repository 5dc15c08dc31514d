/* The minimum-phase form of an impulse response. A short one is factored exactly. A long one goes through the
 * cepstrum: folding its negative times onto the positive ones reflects every zero at once. */
#include "dsp/fft.h"
#include "dsp/minphase/excess.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The cepstrum never ends, and what wraps round the FFT is error; zeros near the circle need the most room.
 */
enum { LEAST_SIZE = 1 << 16, LARGEST_SIZE = 1 << 23 };
static const double GOOD_ENOUGH = 1e-5;
/* Under the peak: the depth of a null that single precision can still tell, and what counts as not yet begun.
 */
static const float FLOOR = 1e-8F, ONSET = 1e-7F;

struct workspace {
    struct fft *fft;
    size_t size, n_bins;
    float *time;
    float complex *original, *minimum;
};

static void workspace_clear(struct workspace *w)
{
    fft_free(w->fft);
    free(w->time);
    free(w->original);
    free(w->minimum);
    *w = (struct workspace){ 0 };
}

static bool workspace_resize(struct workspace *w, size_t size)
{
    workspace_clear(w);
    size_t n_bins = size / 2 + 1;
    *w = (struct workspace){ fft_new(size),
                             size,
                             n_bins,
                             malloc(size * sizeof *w->time),
                             malloc(n_bins * sizeof *w->original),
                             malloc(n_bins * sizeof *w->minimum) };
    return w->fft && w->time && w->original && w->minimum;
}

/* `samples` may be w->time. */
static void transform(struct workspace *w, const float *samples, size_t n, float complex *bins)
{
    memmove(w->time, samples, n * sizeof *samples);
    memset(w->time + n, 0, (w->size - n) * sizeof *samples);
    fft_forward(w->fft, w->time, bins);
}

static float peak_of(const struct workspace *w)
{
    float peak = 0;
    for (size_t k = 0; k < w->n_bins; k++)
        peak = fmaxf(peak, cabsf(w->original[k]));
    return peak;
}

static double magnitude_error(const struct workspace *w)
{
    float miss = 0;
    for (size_t k = 0; k < w->n_bins; k++)
        miss = fmaxf(miss, fabsf(cabsf(w->minimum[k]) - cabsf(w->original[k])));
    return miss / peak_of(w);
}

/* From w->original to the minimum-phase response in w->time. */
static void fold(struct workspace *w)
{
    float peak = peak_of(w);
    for (size_t k = 0; k < w->n_bins; k++)
        w->minimum[k] = logf(fmaxf(cabsf(w->original[k]) / peak, FLOOR));
    fft_inverse(w->fft, w->minimum, w->time);
    for (size_t i = 1; i < w->size / 2; i++) {
        w->time[i] *= 2;
        w->time[w->size - i] = 0;
    }
    fft_forward(w->fft, w->time, w->minimum);
    for (size_t k = 0; k < w->n_bins; k++)
        w->minimum[k] = cabsf(w->original[k]) * cexpf(I * cimagf(w->minimum[k]));
    fft_inverse(w->fft, w->minimum, w->time);
}

/* Where the result lines up best with the original. Overwrites w->time, and returns false if out of memory.
 */
static bool find_delay(struct workspace *w, size_t n, struct excess *excess)
{
    float complex *product = malloc(w->n_bins * sizeof *product);
    if (!product)
        return false;
    for (size_t k = 0; k < w->n_bins; k++)
        product[k] = w->original[k] * conjf(w->minimum[k]);
    fft_inverse(w->fft, product, w->time);
    free(product);
    size_t best = 0;
    for (size_t i = 1; i < n; i++)
        if (fabsf(w->time[i]) > fabsf(w->time[best]))
            best = i;
    *excess = (struct excess){ .delay = best, .inverted = w->time[best] < 0 };
    return true;
}

/* Replaces *excess, if sections after this delay do better. false if out of memory. */
static bool try_sections(const struct workspace *w, size_t delay, struct excess *excess,
                         struct minphase_report *report)
{
    struct spectra spectra = { w->original, w->minimum, w->n_bins };
    struct excess fitted = { .delay = delay };
    if (!excess_fit(&spectra, &fitted, &report->order))
        return false;
    if (excess_error(&spectra, &fitted) < excess_error(&spectra, excess))
        *excess = fitted;
    return true;
}

/* How long it stays 60 dB down: dither or noise before the arrival, which stands for plain delay. */
static size_t count_quiet(const float *samples, size_t n)
{
    size_t quiet = 0;
    while (quiet < n && fabsf(samples[quiet]) < 1e-3F)
        quiet++;
    return quiet;
}

static bool by_cepstrum(struct workspace *w, float *samples, size_t n, struct excess *excess,
                        struct minphase_report *report)
{
    size_t size = LEAST_SIZE;
    while (size < 4 * n)
        size *= 2;
    for (size_t largest = 32 * size < LARGEST_SIZE ? 32 * size : LARGEST_SIZE;; size *= 4) {
        if (!workspace_resize(w, size))
            return false;
        transform(w, samples, n, w->original);
        fold(w);
        transform(w, w->time, n, w->minimum);
        if (4 * size > largest || magnitude_error(w) <= GOOD_ENOUGH)
            break;
    }
    size_t quiet = count_quiet(samples, n);
    memcpy(samples, w->time, n * sizeof *samples);
    return find_delay(w, n, excess) && try_sections(w, 0, excess, report) &&
           (quiet == 0 || try_sections(w, quiet, excess, report));
}

/* false, with the samples as they were, if the roots cannot be found or memory is short. */
static bool by_roots(struct workspace *w, float *samples, size_t n, struct excess *excess,
                     struct minphase_report *report)
{
    struct coefficients p = { .n = n };
    for (size_t i = 0; i < n; i++)
        p.c[i] = samples[i];
    double on_circle;
    if (!workspace_resize(w, fft_size_for(8 * n)) || !minphase_reflect(&p, excess, &on_circle, NULL))
        return false;
    transform(w, samples, n, w->original);
    for (size_t i = 0; i < n; i++)
        samples[i] = i < p.n ? (float)p.c[i] : 0;
    transform(w, samples, n, w->minimum);
    for (size_t i = 0; i < excess->n_sections; i++)
        report->order += (size_t)excess->sections[i].order;
    return true;
}

/* Moves the response to the front, scaled by a power of two to a peak near 1. Returns its length from there.
 */
static size_t bring_forward(float *samples, size_t n, size_t *onset, int *exponent)
{
    float peak = 0;
    for (size_t i = 0; i < n; i++)
        peak = fmaxf(peak, fabsf(samples[i]));
    if (peak == 0)
        return 0;
    frexpf(peak, exponent);
    while (fabsf(samples[*onset]) / peak < ONSET)
        ++*onset;
    for (size_t i = 0; i < n; i++)
        samples[i] = i + *onset < n ? ldexpf(samples[i + *onset], -*exponent) : 0;
    while (fabsf(samples[n - 1]) < 1e-12F)
        samples[--n] = 0;
    return n;
}

bool minphase_impulse(float *samples, size_t n, struct excess *excess, struct minphase_report *report,
                      struct error *err)
{
    *excess = (struct excess){ 0 };
    *report = (struct minphase_report){ 0 };
    size_t onset = 0;
    int exponent = 0;
    size_t length = bring_forward(samples, n, &onset, &exponent);
    if (length == 0)
        return true;
    struct workspace w = { 0 };
    bool done = (length <= MINPHASE_MAX_COEFFS && by_roots(&w, samples, length, excess, report)) ||
                by_cepstrum(&w, samples, n, excess, report);
    if (done) {
        report->magnitude_error = magnitude_error(&w);
        report->excess_error = excess_error(&(struct spectra){ w.original, w.minimum, w.n_bins }, excess);
        report->order += onset;
        excess->delay += onset;
        for (size_t i = 0; i < n; i++)
            samples[i] = ldexpf(samples[i], exponent);
    }
    workspace_clear(&w);
    return done || error_no_memory(err);
}
