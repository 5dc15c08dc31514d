/* The engine on whole rigs: every kernel and block size alike, and safe whatever it is fed. */
#include "dsp/random.h"
#include "tests/support/check.h"
#include "tests/support/playback.h"
#include "tests/support/random_rig.h"

enum { RATE = 48000, MS = RATE / 1000 };

/* Plays the rigs one after another, for `each` frames apiece. */
static float *play(char *const *rigs, size_t n, const float *x, size_t each, const char *simd, size_t block)
{
    struct playback *p = playback_start(rigs[0], RATE, simd);
    float *y = signal_silence(p->config.rig.n_channels * n * each);
    for (size_t i = 0; i < n; i++) {
        if (i > 0)
            playback_change(p, rigs[i]);
        playback_run(p, x + i * each, y + i * each, n * each, each, block);
    }
    playback_stop(p);
    return y;
}

static void every_kernel_and_block_size_gives_the_same_sound(void **state)
{
    (void)state;
    enum { RIGS = 4, EACH = 2311 };
    static const uint32_t channels[] = { 1, 2, 3, 5, 8, 19 }, blocks[] = { 1, 3, 16, 64, 127, 1000, 8192 };
    const char *const *kernels = playback_kernels();
    for (uint64_t i = 0; i < random_seeds(12); i++) {
        uint64_t seed = i;
        const uint32_t n = channels[i % COUNT(channels)];
        char *rigs[RIGS];
        for (int k = 0; k < RIGS; k++)
            rigs[k] = random_rig(&seed, n, 9, RANGE_USUAL);
        float *x = signal_noise(RIGS * EACH, i, 0.25), *expected = play(rigs, RIGS, x, EACH, "scalar", 64);
        assert_at_least(signal_peak(expected, n * RIGS * EACH), 0.01);
        for (size_t k = 0; kernels[k]; k++)
            for (size_t b = (i + k) % 3; b < COUNT(blocks); b += 3) {
                float *y = play(rigs, RIGS, x, EACH, kernels[k], blocks[b]);
                const double error = to_db(signal_difference(y, expected, n * RIGS * EACH));
                require(error <= -120, "seed %d, %s, block %u: %.1f dB", (int)i, kernels[k], blocks[b],
                        error);
                free(y);
            }
        for (int k = 0; k < RIGS; k++)
            free(rigs[k]);
        free(x);
        free(expected);
    }
}

/* y = a2 (x - y2) + a1 (x1 - y1) + x2, with the coefficients of the Audio EQ Cookbook. */
static void cookbook_allpass(double *x, size_t frames, double freq_hz, double q)
{
    const double w = 2 * M_PI * freq_hz / RATE, alpha = sin(w) / (2 * q);
    const double a1 = -2 * cos(w) / (1 + alpha), a2 = (1 - alpha) / (1 + alpha);
    double x1 = 0, x2 = 0, y1 = 0, y2 = 0;
    for (size_t n = 0; n < frames; n++) {
        const double y = a2 * (x[n] - y2) + a1 * (x1 - y1) + x2;
        x2 = x1, x1 = x[n], y2 = y1, y1 = y;
        x[n] = y;
    }
}

static void chains_of_unequal_length_each_give_their_formula(void **state)
{
    (void)state;
    enum { FRAMES = 700, MOST = 21 };
    const char *const *kernels = playback_kernels();
    float *x = signal_noise(FRAMES, 1, 0.5), *y = signal_silence(MOST * FRAMES);
    for (uint32_t n = 1; n <= MOST; n += 1 + n / 5) {
        static double expected[MOST][FRAMES];
        char *rig;
        size_t size;
        uint64_t seed = n;
        FILE *text = open_memstream(&rig, &size);
        for (uint32_t c = 0; c < n; c++) {
            fprintf(text, "[channel c%u]\n", c);
            for (size_t i = 0; i < FRAMES; i++)
                expected[c][i] = x[i];
            for (uint32_t s = random_below(&seed, MAX_STAGES + 1); s > 0; s--) {
                const uint32_t freq_hz = 20 + random_below(&seed, 20000), q = 1 + random_below(&seed, 9);
                fprintf(text, "stage s%u = allpass2 freq=%u q=%u\n", s, freq_hz, q);
                cookbook_allpass(expected[c], FRAMES, freq_hz, q);
            }
        }
        fclose(text);
        for (size_t k = 0; kernels[k]; k++) {
            struct playback *p = playback_start(rig, RATE, kernels[k]);
            playback_run(p, x, y, FRAMES, FRAMES, 2 + 7 * n);
            for (size_t i = 0; i < n * FRAMES; i++)
                assert_near(y[i], expected[i / FRAMES][i % FRAMES], 1e-7);
            playback_stop(p);
        }
        free(rig);
    }
    free(x);
    free(y);
}

static void the_last_of_many_rigs_is_the_one_heard(void **state)
{
    (void)state;
    enum { CHANNELS = 4, CHANGES = 25, END = 2000 * MS, COMPARED = 50 * MS };
    float *x = signal_noise(END, 2, 0.25), *y = signal_silence(CHANNELS * END);
    for (uint64_t i = 0; i < random_seeds(6); i++) {
        uint64_t seed = i;
        char *rig = random_rig(&seed, CHANNELS, 5, RANGE_USUAL);
        struct playback *p = playback_start(rig, RATE, NULL);
        size_t at = 0;
        for (int k = 0; k < CHANGES || strstr(rig, "sine"); k++) { /* An LFO's phase depends on its past. */
            const size_t frames = k < CHANGES ? random_below(&seed, 40 * MS) : 0;
            playback_run(p, x + at, y + at, END, frames, 64);
            at += frames;
            free(rig);
            rig = random_rig(&seed, CHANNELS, 5, RANGE_USUAL);
            playback_change(p, rig);
        }
        playback_run(p, x + at, y + at, END, END - at, 64);
        assert_false(engine_poll(p->engine));
        float *expected = play(&rig, 1, x, END, NULL, 64);
        for (size_t end = END; end <= CHANNELS * END; end += END)
            assert_at_most(to_db(signal_difference(y + end - COMPARED, expected + end - COMPARED, COMPARED)),
                           -100);
        playback_stop(p);
        free(expected);
        free(rig);
    }
    free(x);
    free(y);
}

static void extreme_settings_swept_at_random_stay_bounded_and_recover(void **state)
{
    (void)state;
    enum { CHANNELS = 2, CHANGES = 30, PIECE = 1000 };
    static const double rates[] = { 8000, 44100, 384000 };
    float *x = signal_noise(PIECE, 3, 1), *y = signal_silence(CHANNELS * PIECE);
    for (uint64_t i = 0; i < random_seeds(9); i++) {
        uint64_t seed = i;
        struct playback *p = playback_start("[channel c0]\n[channel c1]\n", rates[i % COUNT(rates)], NULL);
        for (int k = 0; k < CHANGES; k++) {
            char *rig = random_rig(&seed, CHANNELS, 2, RANGE_EXTREME), text[2000];
            snprintf(text, sizeof text, "[daemon]\nglide = %d\n%s", k % 4 ? 1 : 30, rig);
            playback_change(p, text);
            playback_run(p, x, y, PIECE, PIECE, 64);
            assert_at_most(signal_peak(y, CHANNELS * PIECE), 1000); /* The gain at a feedback of 0.999. */
            free(rig);
        }
        playback_change(p, "[channel c0]\n[channel c1]\n");
        for (int k = 0; k < p->rate_hz / PIECE; k++)
            playback_run(p, x, y, PIECE, PIECE, 64);
        assert_true(signal_difference(y, x, PIECE) == 0);
        playback_stop(p);
    }
    free(x);
    free(y);
}

static void a_wild_sweep_cannot_pump_up_a_phaser(void **state)
{
    (void)state;
    static char *const rigs[] = {
        "[channel a]\nstage s = phaser stages=24 low=1 high=24k rate=20 feedback=0.999 mix=1\n",
        "[channel a]\nstage s = phaser stages=12 low=20 high=20k rate=20 feedback=-0.9 mix=1 "
        "shape=triangle\n",
        "[channel a]\nstage s = phaser stages=24 low=1 high=24k feedback=0.9 mix=1 shape=cv cv=a\n",
    };
    float *x = signal_noise(3 * RATE, 4, 1);
    for (size_t i = 0; i < COUNT(rigs); i++) {
        float *y = play(&rigs[i], 1, x, 3 * RATE, NULL, 64);
        assert_at_most(signal_peak(y, 3 * RATE), i == 0 ? 1000 : 30);
        free(y);
    }
    free(x);
}

static char every_kind[] = "[channel a]\n"
                           "stage d = delay time=1.01\n"
                           "stage e = allpass2 freq=500 q=2\n"
                           "stage f = allpass1 freq=900 count=3\n"
                           "stage g = diffuser size=3\n"
                           "stage h = phaser feedback=0.5 shape=cv cv=b\n"
                           "[channel b]\n"
                           "stage e = allpass1 freq=300\n"
                           "[channel c]\n"
                           "[channel d]\n"
                           "sum = a, c\n";

static void a_faulty_sample_counts_as_silence(void **state)
{
    (void)state;
    enum { FRAMES = 2048 };
    const float faults[] = { NAN, INFINITY, -INFINITY, 3e38F, -NAN };
    float *clean = signal_noise(FRAMES, 5, 0.5), *x = signal_noise(FRAMES, 5, 0.5),
          *y = signal_silence(4 * FRAMES);
    for (size_t i = 0; i < 20; i++) {
        x[71 * i] = faults[i % COUNT(faults)];
        clean[71 * i] = 0;
    }
    char rig[sizeof every_kind];
    memcpy(rig, every_kind, sizeof rig);
    for (const char *const *simd = playback_kernels(); *simd; simd++) {
        float *expected = play(&(char *){ rig }, 1, clean, FRAMES, *simd, 50);
        struct playback *p = playback_start(rig, RATE, *simd);
        playback_run(p, x, y, FRAMES, FRAMES, 50);
        assert_at_most(signal_difference(y, expected, 4 * FRAMES), 1e-7);
        assert_int_equal(engine_read_meter(p->engine, 2).repaired, 20);
        playback_stop(p);
        free(expected);
    }
    free(clean);
    free(x);
    free(y);
}

static void a_tail_dies_to_zero_without_passing_through_denormals(void **state)
{
    (void)state;
    float *x = signal_silence(RATE), *y = signal_silence(4 * RATE);
    x[0] = 1;
    x[1000] = 1e-42F;
    for (const char *const *simd = playback_kernels(); *simd; simd++) {
        struct playback *p = playback_start(every_kind, RATE, *simd);
        playback_run(p, x, y, RATE, RATE, 64);
        for (size_t n = 0; n < 4 * RATE; n++)
            require(fpclassify(y[n]) != FP_SUBNORMAL, "%s: sample %zu is denormal", *simd, n);
        for (size_t c = 0; c < 4; c++)
            assert_true(signal_peak(y + c * RATE + RATE - 1000, 1000) == 0);
        playback_stop(p);
    }
    volatile float tiny = 1e-38F;
    assert_true(tiny / 16 > 0); /* The caller's own arithmetic is left as it was. */
    free(x);
    free(y);
}

static void meters_show_peaks_and_clipping(void **state)
{
    (void)state;
    enum { FRAMES = 1024 };
    float *x = signal_noise(FRAMES, 6, 0.1), *y = signal_silence(3 * FRAMES);
    x[700] = -0.6F;
    for (const char *const *simd = playback_kernels(); *simd; simd++) {
        struct playback *p =
            playback_start("[channel a]\n[channel b]\ngain = 20\n[channel c]\nmute = 1\n", RATE, *simd);
        playback_run(p, x, y, FRAMES, FRAMES, 37);
        playback_run(p, x, y, FRAMES, 100, 37);
        for (size_t c = 0; c < 3; c++) {
            const struct engine_meter m = engine_read_meter(p->engine, c);
            assert_near(m.peak_in, 0.6, 1e-6);
            assert_near(m.peak_out, c == 0 ? 0.6 : c == 1 ? 6 : 0, 1e-6);
            assert_int_equal(m.clipped, c == 1);
            assert_true(engine_read_meter(p->engine, c).peak_in == 0);
        }
        playback_stop(p);
    }
    free(x);
    free(y);
}

static void a_rate_or_kernel_that_cannot_be_had_is_refused(void **state)
{
    (void)state;
    struct error err;
    assert_null(engine_new(768000, &err));
    assert_contains(err.text, "use 8000 to 384000");
    assert_null(engine_new(NAN, &err));
    setenv("ALLPASS_SIMD", "mmx", 1);
    assert_null(engine_new(RATE, &err));
    assert_contains(err.text, "mmx");
    unsetenv("ALLPASS_SIMD");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kernel_and_block_size_gives_the_same_sound),
        cmocka_unit_test(chains_of_unequal_length_each_give_their_formula),
        cmocka_unit_test(the_last_of_many_rigs_is_the_one_heard),
        cmocka_unit_test(extreme_settings_swept_at_random_stay_bounded_and_recover),
        cmocka_unit_test(a_wild_sweep_cannot_pump_up_a_phaser),
        cmocka_unit_test(a_faulty_sample_counts_as_silence),
        cmocka_unit_test(a_tail_dies_to_zero_without_passing_through_denormals),
        cmocka_unit_test(meters_show_peaks_and_clipping),
        cmocka_unit_test(a_rate_or_kernel_that_cannot_be_had_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
