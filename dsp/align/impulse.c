/* Impulse responses: telling one from a recording, and turning it into a measurement. */
#include "dsp/align/measurement.h"

#include "dsp/fft.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

size_t impulse_onset(const float *samples, size_t n, double rate_hz)
{
    float peak = 0;
    for (size_t i = 0; i < n; i++)
        peak = fmaxf(peak, fabsf(samples[i]));
    size_t i = 0;
    while (i + 1 < n && fabsf(samples[i]) < peak / 4)
        i++;
    /* A sub's front is slow, and its first swing small, so look back across a crossing of zero. */
    size_t onset = i, gap = (size_t)(0.002 * rate_hz), reach = (size_t)(0.02 * rate_hz);
    for (size_t back = i; back-- > 0 && onset - back <= gap && i - back <= reach;)
        onset = fabsf(samples[back]) > peak / 20 ? back : onset;
    return onset;
}

/* `edge` is 0 for the samples themselves, and 1 for their differences, which stress the treble. */
static double energy_at(const float *x, size_t i, double edge)
{
    double value = x[i] - (i > 0 ? edge * x[i - 1] : 0);
    return value * value;
}

static double most_energy_within(const float *x, size_t n, size_t length, double edge)
{
    double sum = 0, most = 0;
    for (size_t i = 0; i < n; i++) {
        sum += energy_at(x, i, edge) - (i >= length ? energy_at(x, i - length, edge) : 0);
        most = fmax(most, sum);
    }
    return most;
}

enum sound_kind sound_kind_of(const float *samples, size_t n, double rate_hz)
{
    const double burst_s = 0.5, front_s = 0.0005, treble_hz = 400;
    double energy = most_energy_within(samples, n, n, 0), edges = most_energy_within(samples, n, n, 1);
    size_t burst = (size_t)fmin(burst_s * rate_hz, ceil((double)n / 2));
    if (most_energy_within(samples, n, burst, 0) < 0.8 * energy)
        return SOUND_PROGRAMME;
    bool has_treble = edges > energy * pow(2 * M_PI * treble_hz / rate_hz, 2);
    bool has_front = most_energy_within(samples, n, (size_t)ceil(front_s * rate_hz), 1) > 0.2 * edges;
    return has_treble && !has_front ? SOUND_HIT : SOUND_IMPULSE;
}

/* Bins far closer than the grid of a pair add nothing but memory, so the treble keeps only some of them. */
static size_t next_bin(size_t k)
{
    return k + 1 + k / 65536;
}

static bool take_bins(struct measurement *m, const float complex *bins, size_t size, double rate_hz,
                      struct error *err)
{
    size_t n = 0;
    for (size_t k = 1; k <= size / 2; k = next_bin(k))
        n++;
    m->points = calloc(n + 1, sizeof *m->points);
    if (!m->points)
        return error_no_memory(err);
    double phase = 0, per_bin = -2 * M_PI * m->arrival * rate_hz / (double)size;
    for (size_t k = 1, last = 0; k <= size / 2; last = k, k = next_bin(k)) {
        double expected = phase + per_bin * (double)(k - last);
        phase = expected + remainder(cargf(bins[k]) - expected, 2 * M_PI);
        m->points[m->n++] = (struct measured){ (double)k * rate_hz / (double)size,
                                               20 * log10(cabsf(bins[k]) + 1e-30), phase, 1 };
    }
    return true;
}

bool measurement_from_impulse(struct measurement *m, const float *samples, size_t n, double rate_hz,
                              struct error *err)
{
    size_t onset = impulse_onset(samples, n, rate_hz);
    if (n == 0 || samples[onset] == 0)
        return error_set(err, "%s is silent", m->name);
    m->arrival = (double)onset / rate_hz;
    /* Padded until straight lines between the bins follow the spectrum. */
    size_t size = fft_size_for((size_t)fmax(5 * rate_hz, 2 * (double)n));
    struct fft *fft = fft_new(size);
    float *padded = calloc(size, sizeof *padded);
    float complex *bins = calloc(size / 2 + 1, sizeof *bins);
    bool ok = (fft && padded && bins) || error_no_memory(err);
    if (ok) {
        for (size_t i = 0; i < n; i++)
            padded[i] = samples[i];
        fft_forward(fft, padded, bins);
        ok = take_bins(m, bins, size, rate_hz, err);
    }
    fft_free(fft);
    free(padded);
    free(bins);
    return ok;
}
