/* A whitened cross-correlation, summed block by block in the frequency domain. Each block of A meets a block
 * of B that is longer by the range of lags, so no lag is favoured: in a loop, every repeat peaks as high as
 * the true lag, and the doubt shows. Whitening goes by the smoothed spectra, for the same reason. */
#include "dsp/align/correlate.h"

#include "dsp/fft.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

static const double BLOCK_S = 1.6, TAPER_S = 0.02, SMOOTHING_HZ = 20, PEAK_WIDTH_S = 0.025;

struct correlator {
    size_t size, n_bins, block, taper, margin;
    double rate_hz;
    struct fft *fft;
    struct slider sliders[2];
    float *samples, *quadrature;
    float complex *bins[2];
    double complex *cross;
    double *power[2], squares[2];
};

static void correlator_clear(struct correlator *c)
{
    for (size_t side = 0; side < 2; side++) {
        slider_close(&c->sliders[side]);
        free(c->bins[side]);
        free(c->power[side]);
    }
    fft_free(c->fft);
    free(c->samples);
    free(c->quadrature);
    free(c->cross);
}

/* With its tapers, which overlap those of the next block and add up to 1. */
static size_t block_length(const struct correlator *c, size_t side)
{
    return c->block + c->taper + (side == SIDE_B ? 2 * c->margin : 0);
}

static bool correlator_prepare(struct correlator *c, const struct feeds *f, int64_t max_lag,
                               struct error *err)
{
    c->rate_hz = f->rate_hz;
    c->taper = (size_t)(TAPER_S * f->rate_hz);
    c->margin = (size_t)max_lag + c->taper;
    c->block = (size_t)fmax(BLOCK_S * f->rate_hz, (double)max_lag) + c->taper;
    c->size = fft_size_for(block_length(c, SIDE_B));
    c->n_bins = c->size / 2 + 1;
    for (size_t side = 0; side < 2; side++) {
        c->sliders[side] = (struct slider){ &f->side[side], { 0, f->side[side].frames }, c->taper / 2 };
        c->bins[side] = calloc(c->n_bins, sizeof *c->bins[side]);
        c->power[side] = calloc(c->n_bins, sizeof *c->power[side]);
        if (!c->bins[side] || !c->power[side] || !slider_open(&c->sliders[side], block_length(c, side), err))
            return error_no_memory(err);
    }
    c->fft = fft_new(c->size);
    c->samples = calloc(c->size, sizeof *c->samples);
    c->quadrature = calloc(c->size, sizeof *c->quadrature);
    c->cross = calloc(c->n_bins, sizeof *c->cross);
    return (c->fft && c->samples && c->quadrature && c->cross) || error_no_memory(err);
}

static void transform_block(struct correlator *c, size_t side)
{
    size_t length = block_length(c, side), lead = (length - c->block - c->taper) / 2;
    const float *in = c->sliders[side].samples;
    for (size_t i = 0; i < c->size; i++)
        c->samples[i] = i < length ? in[i] : 0;
    for (size_t i = 0; i < c->taper; i++) {
        float gain = fade_in((int64_t)i, c->taper);
        c->samples[i] *= gain;
        c->samples[length - 1 - i] *= gain;
    }
    for (size_t i = lead; i < lead + c->block; i++)
        c->squares[side] += (double)in[i] * in[i];
    fft_forward(c->fft, c->samples, c->bins[side]);
    for (size_t k = 0; k < c->n_bins; k++) {
        double re = crealf(c->bins[side][k]), im = cimagf(c->bins[side][k]);
        c->power[side][k] += re * re + im * im;
    }
}

static bool sum_blocks(struct correlator *c, const struct feeds *f, struct error *err)
{
    int64_t end = span_common((struct span){ 0, f->side[SIDE_A].frames },
                              (struct span){ 0, f->side[SIDE_B].frames + (int64_t)c->margin })
                      .end;
    for (int64_t start = -(int64_t)c->taper; start < end; start += (int64_t)c->block) {
        for (size_t side = 0; side < 2; side++) {
            if (!slider_move(&c->sliders[side], start - (side == SIDE_B ? (int64_t)c->margin : 0), err))
                return false;
            transform_block(c, side);
        }
        for (size_t k = 0; k < c->n_bins; k++)
            c->cross[k] += (double complex)c->bins[SIDE_B][k] * conj(c->bins[SIDE_A][k]);
    }
    return true;
}

static size_t bin_at(const struct correlator *c, double hz)
{
    return (size_t)clamp(round(hz * (double)c->size / c->rate_hz), 0, (double)c->n_bins);
}

static double power_between(const struct correlator *c, size_t side, size_t first, size_t end)
{
    double sum = 0;
    for (size_t k = first; k < end && k < c->n_bins; k++)
        sum += c->power[side][k];
    return sum;
}

static void describe(const struct correlator *c, size_t side, struct likeness *out)
{
    size_t first = bin_at(c, ALIGN_LOW_HZ / 2), top = first;
    for (size_t k = first; k < c->n_bins; k++)
        top = c->power[side][k] > c->power[side][top] ? k : top;
    double hz = (double)top * c->rate_hz / (double)c->size, width = fmax(0.03 * hz, 15);
    double audible = power_between(c, side, first, c->n_bins), all = power_between(c, side, 0, c->n_bins);
    if (!(audible > 0))
        return;
    out->rms[side] = sqrt(c->squares[side] / (double)c->sliders[side].feed->frames * audible / all);
    out->tone_hz[side] = hz;
    out->tone_share[side] = power_between(c, side, bin_at(c, hz - width), bin_at(c, hz + width)) / audible;
}

/* Not quite white: bands that hold only noise stay a little lower. And tilted, so that the top octaves do not
 * outvote the rest by their width. The gain is taken every half width, with straight lines between. */
static void whiten(struct correlator *c, struct band band)
{
    size_t half = bin_at(c, SMOOTHING_HZ / 2) + 1, first = bin_at(c, band.low_hz),
           end = bin_at(c, band.high_hz);
    double floor[2], gain = 0;
    for (size_t side = 0; side < 2; side++)
        floor[side] = power_between(c, side, first, end) * 1e-10 + 1e-100;
    for (size_t at = 0; at < c->n_bins; at += half) {
        size_t next = at + half;
        double aa = power_between(c, SIDE_A, at, next + half) + floor[SIDE_A];
        double bb = power_between(c, SIDE_B, at, next + half) + floor[SIDE_B];
        double next_gain = next >= first && at < end ? pow(aa * bb, -0.4) * pow((double)next, -0.25) : 0;
        for (size_t k = at; k < next && k < c->n_bins; k++)
            c->bins[SIDE_A][k] =
                (float complex)(c->cross[k] * (gain + (next_gain - gain) * (double)(k - at) / (double)half));
        gain = next_gain;
    }
}

/* The squared envelope, in which a lag peaks whatever the polarity or phase. Lag 0 is at `margin`. */
static void take_envelope(struct correlator *c)
{
    fft_inverse(c->fft, c->bins[SIDE_A], c->samples);
    for (size_t k = 0; k < c->n_bins; k++)
        c->bins[SIDE_A][k] = __builtin_complex(cimagf(c->bins[SIDE_A][k]), -crealf(c->bins[SIDE_A][k]));
    fft_inverse(c->fft, c->bins[SIDE_A], c->quadrature);
    for (size_t i = 0; i < c->size; i++)
        c->samples[i] = c->samples[i] * c->samples[i] + c->quadrature[i] * c->quadrature[i];
}

static void pick_peaks(struct correlator *c, int64_t max_lag, struct likeness *out)
{
    float *envelope = c->samples + c->margin;
    double mean = 0;
    for (int64_t lag = -max_lag; lag <= max_lag; lag++)
        mean += envelope[lag] / (double)(2 * max_lag + 1);
    int64_t width = llround(PEAK_WIDTH_S * c->rate_hz);
    while (out->n_peaks < MAX_LAG_PEAKS) {
        int64_t best = -max_lag;
        for (int64_t lag = -max_lag; lag <= max_lag; lag++)
            best = envelope[lag] > envelope[best] ? lag : best;
        if (!(envelope[best] > 0))
            return;
        out->peaks[out->n_peaks++] = (struct lag_peak){ best, sqrt(envelope[best] / mean) };
        struct span around =
            span_common((struct span){ best - width, best + width }, (struct span){ -max_lag, max_lag + 1 });
        for (int64_t lag = around.first; lag < around.end; lag++)
            envelope[lag] = 0;
    }
}

bool correlate(const struct feeds *feeds, int64_t max_lag, struct band band, struct likeness *out,
               struct error *err)
{
    struct correlator c = { 0 };
    *out = (struct likeness){ 0 };
    bool ok = correlator_prepare(&c, feeds, max_lag, err) && sum_blocks(&c, feeds, err);
    if (ok) {
        describe(&c, SIDE_A, out);
        describe(&c, SIDE_B, out);
        whiten(&c, band);
        take_envelope(&c);
        pick_peaks(&c, max_lag, out);
    }
    correlator_clear(&c);
    return ok;
}
