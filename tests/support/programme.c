#include "tests/support/programme.h"

#include "dsp/fft.h"
#include "dsp/random.h"
#include "tests/support/check.h"

#include <complex.h>

uint64_t programme_seeds(uint64_t usual)
{
    const char *asked = getenv("ALLPASS_SEEDS");
    return asked ? strtoull(asked, NULL, 10) : usual;
}

struct canvas {
    float *x;
    size_t frames;
    double rate_hz;
    uint64_t seed;
};

struct note {
    double start_s, length_s, level;
    double hz; /* 0 for noise. */
    int harmonics;
    double glide; /* The share by which the pitch has risen at the end. */
};

static void play(struct canvas *c, struct note n)
{
    size_t first = (size_t)(n.start_s * c->rate_hz), length = (size_t)(n.length_s * c->rate_hz);
    double phase = 0, dull = 0;
    for (size_t i = 0; i < length && first + i < c->frames; i++) {
        double t = (double)i / (double)length, noise = random_between(&c->seed, -1, 1), sum = 0;
        phase += 2 * M_PI * n.hz * (1 + n.glide * t) / c->rate_hz;
        double now = sin(phase), last = 0, twice_cos = 2 * cos(phase);
        for (int h = 1; h <= n.harmonics; h++) {
            double next = twice_cos * now - last;
            sum += now / h;
            last = now;
            now = next;
        }
        dull += 0.03 * (noise - dull);
        sum += n.hz > 0 ? 0.1 * dull : 0.3 * noise + 4 * dull;
        c->x[first + i] += (float)(n.level * sum * fmin(50 * t, 1) * (1 - t) * (1 - t));
    }
}

static void play_band(struct canvas *c, double bass_level)
{
    double beat = random_between(&c->seed, 0.2, 0.3);
    for (int k = 0; k * beat * c->rate_hz < (double)c->frames; k++) {
        double root = 41.2 * exp2(random_below(&c->seed, 12) / 12.0);
        play(c, (struct note){ k * beat, 1.5 * beat, bass_level, root, 3 });
        play(c, (struct note){ k * beat, 2 * beat, 0.3, root * (4 + random_below(&c->seed, 5)), 8 });
        play(c, (struct note){ k * beat, beat * (k % 2 ? 0.9 : 0.3), k % 2 ? 0.8 : 0.3 });
    }
}

static void play_speech(struct canvas *c)
{
    for (double at = 0; at * c->rate_hz < (double)c->frames;) {
        double length = random_between(&c->seed, 0.1, 0.3), level = random_log_between(&c->seed, 0.3, 1);
        bool voiced = random_below(&c->seed, 3) > 0;
        play(c, (struct note){ at, length, level, voiced ? random_between(&c->seed, 100, 180) : 0,
                               voiced ? 24 : 0, random_between(&c->seed, -0.2, 0.2) });
        at += length + (random_below(&c->seed, 5) == 0 ? 0.3 : 0);
    }
}

static float *filter(const float *x, size_t frames, double rate_hz,
                     double complex (*response)(const struct damage *, double, double),
                     const struct damage *d)
{
    size_t size = fft_size_for(frames + (size_t)rate_hz);
    struct fft *fft = fft_new(size);
    float *out = calloc(size, sizeof *out);
    float complex *bins = calloc(size / 2 + 1, sizeof *bins);
    require(fft && out && bins, "out of memory");
    memcpy(out, x, frames * sizeof *out);
    fft_forward(fft, out, bins);
    for (size_t k = 0; k <= size / 2; k++)
        bins[k] *= k < size / 2 ? (float complex)response(d, (double)k * rate_hz / (double)size, rate_hz) : 0;
    fft_inverse(fft, bins, out);
    fft_free(fft);
    free(bins);
    return out;
}

static double complex roll_off(const struct damage *unused, double hz, double rate_hz)
{
    (void)unused;
    return clamp((0.4 - hz / rate_hz) / 0.04, 0, 1);
}

float *programme_make(enum programme_style style, uint64_t seed, size_t frames, double rate_hz)
{
    struct canvas c = { calloc(frames, sizeof(float)), frames, rate_hz, seed };
    require(c.x, "out of memory");
    if (style == PROGRAMME_SPEECH)
        play_speech(&c);
    else
        play_band(&c, style == PROGRAMME_BASS ? 30 : 1);
    float *x = filter(c.x, frames, rate_hz, roll_off, NULL);
    free(c.x);
    double power = 0;
    for (size_t i = 0; i < frames; i++)
        power += x[i] * x[i] / (double)frames;
    for (size_t i = 0; i < frames; i++)
        x[i] *= (float)(0.05 / sqrt(power));
    return x;
}

void programme_add_noise(float *x, size_t frames, double rms, uint64_t seed)
{
    seed = random_next(&seed) ^ 0x5555;
    for (size_t i = 0; i < frames; i++)
        x[i] += (float)(rms * sqrt(3) * random_between(&seed, -1, 1));
}

/* A windowed sinc, which is worked out anew every few frames. */
void programme_delay(const float *x, size_t frames, double lag, double drift, float *out, size_t first,
                     size_t end)
{
    enum { HALF = 16, STRIDE = 128 };
    double taps[2 * HALF];
    long whole = 0;
    for (size_t i = first; i < end; i++) {
        if ((i - first) % STRIDE == 0) {
            double now = lag + drift * (double)i;
            whole = (long)floor(now);
            for (int k = 0; k < 2 * HALF; k++) {
                double t = M_PI * (k - HALF + 1 - (now - (double)whole));
                taps[k] = (t == 0 ? 1 : sin(t) / t) * (0.42 + 0.5 * cos(t / HALF) + 0.08 * cos(2 * t / HALF));
            }
        }
        double sum = 0;
        for (long k = 0, at = (long)i - whole + HALF - 1; k < 2L * HALF; k++, at--)
            sum += at >= 0 && at < (long)frames ? taps[k] * x[at] : 0;
        out[i] = (float)sum;
    }
}

void damage_draw(uint64_t seed, size_t n_sections, double rate_hz, struct damage out[2])
{
    out[0] = out[1] = (struct damage){ 0 };
    double longest_s = random_below(&seed, 4) == 0 ? 0.0004 : 0.5;
    out[random_below(&seed, 2)].delay = random_between(&seed, 0, longest_s * rate_hz);
    out[1].inverted = random_below(&seed, 2);
    for (size_t k = 0; k < n_sections; k++) {
        struct damage *d = &out[random_below(&seed, 2)];
        d->sections[d->n_sections].hz = random_log_between(&seed, 50, 12000);
        d->sections[d->n_sections++].q = random_below(&seed, 4) == 0 ? 0 : random_log_between(&seed, 0.4, 3);
    }
}

double complex damage_response(const struct damage *d, double hz, double rate_hz)
{
    double complex h = cexp(-2 * I * M_PI * hz * d->delay / rate_hz) * (d->inverted ? -1 : 1);
    double complex warped = I * tan(M_PI * hz / rate_hz);
    for (size_t k = 0; k < d->n_sections; k++) {
        double complex s = warped / tan(M_PI * d->sections[k].hz / rate_hz);
        double q = d->sections[k].q;
        h *= q > 0 ? (s * s - s / q + 1) / (s * s + s / q + 1) : (1 - s) / (1 + s);
    }
    if (d->line_high_hz > 0) {
        double complex s = warped / tan(M_PI * d->line_low_hz / rate_hz);
        h *= s * s / (s * s + M_SQRT2 * s + 1);
        s = warped / tan(M_PI * d->line_high_hz / rate_hz);
        h /= (s * s + 2 * cos(M_PI / 8) * s + 1) * (s * s + 2 * sin(M_PI / 8) * s + 1);
    }
    return h;
}

float *damage_apply(const struct damage *d, const float *x, size_t frames, double rate_hz, uint64_t seed)
{
    float *out = filter(x, frames, rate_hz, damage_response, d);
    programme_add_noise(out, frames, PROGRAMME_NOISE, seed);
    return out;
}

double mismatch_db(const float *a, const float *b, size_t first, size_t end)
{
    double difference = 0, power = 0;
    for (size_t i = first; i < end; i++) {
        difference += pow(a[i] - b[i], 2);
        power += pow(a[i], 2);
    }
    return 10 * log10(difference / power);
}
