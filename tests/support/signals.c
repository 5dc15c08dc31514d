#include "tests/support/signals.h"

#include "dsp/random.h"
#include "tests/support/check.h"

float *signal_silence(size_t frames)
{
    float *x = calloc(frames, sizeof *x);
    require(x, "out of memory");
    return x;
}

float *signal_tone(size_t frames, double cycles_per_frame, double phase, double level)
{
    float *x = signal_silence(frames);
    for (size_t n = 0; n < frames; n++)
        x[n] = (float)(level * sin(2 * M_PI * cycles_per_frame * (double)n + phase));
    return x;
}

float *signal_noise(size_t frames, uint64_t seed, double level)
{
    float *x = signal_silence(frames);
    for (size_t n = 0; n < frames; n++)
        x[n] = (float)random_between(&seed, -level, level);
    return x;
}

double signal_difference(const float *a, const float *b, size_t frames)
{
    double largest = 0;
    for (size_t n = 0; n < frames && !isnan(largest); n++) {
        const double difference = fabs((double)a[n] - (b ? b[n] : 0));
        if (!(difference <= largest))
            largest = difference;
    }
    return largest;
}

double signal_peak(const float *x, size_t frames)
{
    return signal_difference(x, NULL, frames);
}

/* An eighth-order Butterworth high-pass at 3 kHz is flat from 4 kHz, and takes a 200 Hz tone down by 188 dB.
 */
double peak_above_4k_db(const float *x, size_t frames, double rate_hz)
{
    const double t = tan(M_PI * 3000 / rate_hz);
    const size_t settled = (size_t)(0.008 * rate_hz);
    require(frames > settled, "too short a signal");
    double s1[4] = { 0 }, s2[4] = { 0 }, damping[4], peak = 0;
    for (int i = 0; i < 4; i++)
        damping[i] = 2 * sin(M_PI * (2 * i + 1) / 16);
    for (size_t n = 0; n < frames; n++) {
        double v = x[n];
        for (int i = 0; i < 4; i++) {
            v = (v - (damping[i] + t) * s1[i] - s2[i]) / (1 + t * (t + damping[i]));
            s2[i] += 2 * t * (s1[i] + t * v);
            s1[i] += 2 * t * v;
        }
        if (n >= settled)
            peak = isfinite(v) ? fmax(peak, fabs(v)) : INFINITY;
    }
    return to_db(peak);
}
