/* Each stage as the engine plays it, on every kernel, against its formula. */
#include "dsp/response.h"
#include "tests/support/check.h"
#include "tests/support/formula.h"
#include "tests/support/playback.h"

#include <stdio.h>

enum { BLOCK = 61, N_PROBES = 16 };

/* Channel 0's output. The caller frees it. */
static float *play(const char *line, double rate_hz, const char *simd, const float *in, size_t frames)
{
    char text[1024];
    snprintf(text, sizeof text, "[channel a]\nstage s = %s\n", line);
    struct playback *p = playback_start(text, rate_hz, simd);
    float *out = signal_silence(frames);
    playback_run(p, in, out, frames, frames, BLOCK);
    playback_stop(p);
    return out;
}

static float *impulse_response(const char *line, double rate_hz, const char *simd, size_t frames)
{
    float *in = signal_silence(frames);
    in[0] = 1;
    float *out = play(line, rate_hz, simd, in, frames);
    free(in);
    return out;
}

static double complex transform(const float *h, size_t frames, double complex z)
{
    double complex sum = 0, inverse = 1 / z;
    for (size_t i = frames; i-- > 0;)
        sum = sum * inverse + h[i];
    return sum;
}

static double probe_hz(int i, double top_hz)
{
    return 20 * pow(top_hz / 20, i / (N_PROBES - 1.0));
}

/* Just outside the unit circle, where the tail that was not recorded counts for nothing. */
static void every_exact_stage_gives_its_formula(void **state)
{
    (void)state;
    enum { FRAMES = 1 << 15 };
    const struct {
        double rate_hz;
        const char *line;
    } cases[] = {
        { 48000, "delay time=0" },
        { 48000, "delay time=1smp" },
        { 8000, "delay time=100" },
        { 192000, "allpass1 freq=20" },
        { 44100, "allpass1 freq=1k form=lead count=3" },
        { 8000, "allpass1 freq=5k count=32" },
        { 48000, "allpass2 freq=85 q=0.9" },
        { 384000, "allpass2 freq=20k q=0.05 count=32" },
        { 44100, "allpass2 freq=20k q=100" },
        { 96000, "pole radius=0.999 freq=200" },
        { 48000, "pole radius=0 freq=200" },
        { 48000, "schroeder time=1smp g=0.999" },
        { 44100, "schroeder time=7 g=-0.7" },
        { 48000, "schroeder time=3 g=0" },
        { 48000, "pulse time=3smp g=0.99 angle=30" },
        { 96000, "pulse time=5 g=-0.8 angle=-200" },
        { 48000, "general coeffs=\"1 -1.5 0.75 -0.125\" sign=-1" },
        { 48000, "general coeffs=\"1\" sign=-1" },
        { 384000, "pade time=10 order=16" },
        { 8000, "pade time=1us order=16" },
        { 48000, "pade time=0.2" },
        { 48000, "lattice r=600 l=100mH" },
        { 96000, "t-section r=600 l=100mH c=1uF" },
        { 384000, "bridged-t time=10 sections=8" },
        { 8000, "bridged-t time=1us" },
        { 48000, "bridged-t time=0.1" },
        { 48000, "bridged-t time=0.125" },
        { 48000, "phaser shape=manual" },
        { 192000, "phaser shape=manual stages=24 low=20 position=0 feedback=0.9 mix=1" },
        { 44100, "phaser shape=cv stages=5 low=9k high=100 position=0.2 feedback=-0.7 mix=0.3" },
        { 48000, "phaser rate=0 phase=90" },
        { 48000, "diffuser" },
        { 8000, "diffuser sections=32 size=1 g=-0.9 mix=0.4" },
    };
    double worst = -INFINITY;
    for (size_t i = 0; i < COUNT(cases); i++) {
        double rate_hz = cases[i].rate_hz;
        const struct stage *s = stage_from(rate_hz, "%s", cases[i].line);
        for (const char *const *simd = playback_kernels(); *simd; simd++) {
            float *h = impulse_response(cases[i].line, rate_hz, *simd, FRAMES);
            for (int k = 0; k < N_PROBES; k++) {
                double complex z = cexp(20.0 / FRAMES + 2 * M_PI * I * probe_hz(k, 0.49 * rate_hz) / rate_hz);
                double error = to_db((double)cabsl(transform(h, FRAMES, z) - formula_at(s, z, rate_hz)));
                require(error <= -120, "%s on %s is off by %.1f dB", cases[i].line, *simd, error);
                worst = fmax(worst, error);
            }
            free(h);
        }
    }
    print_message("%.0f dB\n", worst);
}

/* The textbook biquad in long double, on a tone at its own frequency, where an error in that frequency tells
 * most. */
static void a_sharp_section_at_20_hz_and_192_khz_is_exact(void **state)
{
    (void)state;
    enum { FRAMES = 192000 };
    long double w = 2 * M_PIl * 20 / 192000, alpha = sinl(w) / (2 * 10);
    long double a1 = -2 * cosl(w) / (1 + alpha), a2 = (1 - alpha) / (1 + alpha), x1 = 0, x2 = 0, y1 = 0,
                y2 = 0;
    float *in = signal_tone(FRAMES, 20.0 / 192000, 0, 1), *wanted = signal_silence(FRAMES);
    for (size_t i = 0; i < FRAMES; i++) {
        long double y = a2 * (in[i] - y2) + a1 * (x1 - y1) + x2;
        x2 = x1, x1 = in[i], y2 = y1, y1 = y;
        wanted[i] = (float)y;
    }
    for (const char *const *simd = playback_kernels(); *simd; simd++) {
        float *out = play("allpass2 freq=20 q=10", 192000, *simd, in, FRAMES);
        double error = to_db(signal_difference(out, wanted, FRAMES));
        print_message("%s: %.0f dB\n", *simd, error);
        assert_at_most(error, -120);
        free(out);
    }
    free(in);
    free(wanted);
}

static void a_fractional_delay_is_flat_and_on_time(void **state)
{
    (void)state;
    enum { FRAMES = 2048 };
    const double cases[][2] = { { 0.05, 1600 },  { 0.5, 1600 },     { 1.1, 1600 },      { 10.37, 18000 },
                                { 20.5, 20000 }, { 163.49, 20000 }, { 1000.001, 20000 } };
    for (size_t i = 0; i < COUNT(cases); i++)
        for (const char *const *simd = playback_kernels(); *simd; simd++) {
            char line[64];
            snprintf(line, sizeof line, "delay time=%.9gsmp", cases[i][0]);
            float *h = impulse_response(line, 48000, *simd, FRAMES);
            for (int k = 1; k <= 50; k++) {
                double w = 2 * M_PI * cases[i][1] * k / 50 / 48000;
                double complex ratio = transform(h, FRAMES, cexp(I * w)) * cexp(I * w * cases[i][0]);
                assert_near(carg(ratio) * 180 / M_PI, 0, 0.1);
                assert_near(to_db(cabs(ratio)), 0, 0.001);
            }
            free(h);
        }
}

static void a_larger_angle_leads_from_20_hz_to_20_khz(void **state)
{
    (void)state;
    enum { FRAMES = 1 << 16 };
    for (const char *const *simd = playback_kernels(); *simd; simd++) {
        float *a = impulse_response("rotate angle=-20", 44100, *simd, FRAMES),
              *b = impulse_response("rotate angle=115", 44100, *simd, FRAMES);
        for (int k = 0; k < N_PROBES; k++) {
            double complex z = cexp(2 * M_PI * I * probe_hz(k, 20000) / 44100), led = transform(b, FRAMES, z);
            assert_near(carg(led / transform(a, FRAMES, z)) * 180 / M_PI, 135, 0.1);
            assert_near(to_db(cabs(led)), 0, 0.02);
        }
        free(a);
        free(b);
    }
}

static void a_long_phase_eq_sounds_as_it_was_designed(void **state)
{
    (void)state;
    enum { FRAMES = 1 << 13 };
    const char *line = "phase-eq curve=\"200:10 20000:5\"";
    const struct design *d = stage_from(48000, "%s", line)->design;
    assert_at_least(d->n_sections, 100);
    for (const char *const *simd = playback_kernels(); *simd; simd++) {
        float *h = impulse_response(line, 48000, *simd, FRAMES);
        for (int k = 0; k < N_PROBES; k++) {
            double hz = probe_hz(k, 23000);
            double complex heard = transform(h, FRAMES, cexp(2 * M_PI * I * hz / 48000));
            assert_at_most(to_db(cabs(heard - design_response(d, hz).h)), -110);
        }
        free(h);
    }
}

/* A slow sweep is, at each moment, nearly the filter that stands there. */
static void a_phaser_sweeps_there_and_back_along_its_shape(void **state)
{
    (void)state;
    enum { RATE = 8000, FRAMES = 5 * RATE };
    const char *lines[] = { "phaser rate=0.25 phase=45 shape=sine",
                            "phaser rate=0.25 phase=45 shape=triangle" };
    float *in = signal_silence(FRAMES);
    for (size_t n = 0; n < FRAMES; n++)
        in[n] = (float)cos(2 * M_PI * 700 * (double)n / RATE);
    for (size_t i = 0; i < COUNT(lines); i++)
        for (const char *const *simd = playback_kernels(); *simd; simd++) {
            float *out = play(lines[i], RATE, *simd, in, FRAMES);
            for (size_t n = 500; n < FRAMES; n += 397) {
                double cycles = 0.125 + 0.25 * (double)n / RATE;
                double position = i == 0 ? (1 - cos(2 * M_PI * cycles)) / 2 : 2 * fabs(remainder(cycles, 1));
                long double complex h =
                    formula_response(stage_from(RATE, "phaser position=%.9f", position), 700, RATE);
                assert_near(out[n], (double)creall(h * cexp(2 * M_PI * I * 700 * (double)n / RATE)), 0.005);
            }
            free(out);
        }
    free(in);
}

static void a_sweep_at_rest_is_drawn_where_it_is_heard(void **state)
{
    (void)state;
    enum { FRAMES = 4096 };
    static const char *const lines[] = { "phaser rate=0", "phaser rate=0 phase=-50",
                                         "phaser rate=0 shape=triangle phase=230" };
    for (size_t i = 0; i < COUNT(lines); i++) {
        float *h = impulse_response(lines[i], 48000, NULL, FRAMES);
        double complex heard = transform(h, FRAMES, cexp(2 * M_PI * I * 700 / 48000));
        assert_at_most(to_db(cabs(heard - design_response(stage_from(48000, "%s", lines[i])->design, 700).h)),
                       -110);
        free(h);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_exact_stage_gives_its_formula),
        cmocka_unit_test(a_sharp_section_at_20_hz_and_192_khz_is_exact),
        cmocka_unit_test(a_fractional_delay_is_flat_and_on_time),
        cmocka_unit_test(a_larger_angle_leads_from_20_hz_to_20_khz),
        cmocka_unit_test(a_long_phase_eq_sounds_as_it_was_designed),
        cmocka_unit_test(a_phaser_sweeps_there_and_back_along_its_shape),
        cmocka_unit_test(a_sweep_at_rest_is_drawn_where_it_is_heard),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
