/* Two feeds of one programme, damaged at random. The result is judged by the response of the stages that it
 * becomes, against the formula of the damage. ALLPASS_SEEDS=N tries N seeds of each kind. */
#include "dsp/align/programme.h"
#include "dsp/random.h"
#include "dsp/response.h"
#include "tests/support/check.h"
#include "tests/support/programme.h"

#include <complex.h>

enum { RATE_HZ = 48000, FRAMES = 4 * RATE_HZ };

static bool align(float *a, float *b, double max_delay_s, struct alignment *x, struct error *err)
{
    struct feeds feeds = { { { "one", FRAMES, a }, { "two", FRAMES, b } }, RATE_HZ };
    struct programme_options options = { { RATE_HZ, SECTIONS_FOR_PROGRAMME, ALIGN_MAX_Q },
                                         { ALIGN_LOW_HZ, ALIGN_HIGH_HZ },
                                         max_delay_s };
    struct pair pair;
    struct solution solution = { 0 };
    bool ok = programme_align(&feeds, &options, &pair, &solution, err);
    *x = solution.best;
    alignment_tidy(x, RATE_HZ);
    free(a);
    free(b);
    return ok;
}

static struct alignment align_damaged(enum programme_style style, uint64_t seed, const struct damage d[2])
{
    float *x = programme_make(style, seed, FRAMES, RATE_HZ);
    struct alignment found;
    struct error err;
    bool ok =
        align(damage_apply(&d[0], x, FRAMES, RATE_HZ, 2 * seed),
              damage_apply(&d[1], x, FRAMES, RATE_HZ, 2 * seed + 1), PROGRAMME_MAX_DELAY_S, &found, &err);
    free(x);
    require(ok, "seed %d: %s", (int)seed, err.text);
    return found;
}

/* From 40 Hz to 15 kHz, wherever both feeds are within 20 dB of the programme. */
static double worst_degrees(const struct alignment *x, const struct damage d[2])
{
    struct rig rig = { 0 };
    for (enum side side = SIDE_A; side <= SIDE_B; side++)
        assert_true(alignment_write(x, side, RATE_HZ, rig_add_channel(&rig, side ? "b" : "a", NULL), NULL));
    assert_true(rig_prepare(&rig, RATE_HZ, NULL));
    double worst = 0;
    for (int k = 0; k <= 400; k++) {
        double hz = 40 * pow(15000 / 40.0, k / 400.0);
        double complex a = damage_response(&d[0], hz, RATE_HZ) * channel_response(&rig.channels[0], hz).h;
        double complex b = damage_response(&d[1], hz, RATE_HZ) * channel_response(&rig.channels[1], hz).h;
        if (cabs(a * b) > 0.1)
            worst = fmax(worst, fabs(carg(b / a)) * 180 / M_PI);
    }
    rig_clear(&rig);
    return worst;
}

static void a_delay_is_found_to_a_fiftieth_of_a_sample(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < programme_seeds(6); seed++) {
        struct damage d[2];
        damage_draw(seed, 0, RATE_HZ, d);
        struct alignment x = align_damaged(seed % N_PROGRAMME_STYLES, seed, d);
        assert_near(x.delay * RATE_HZ, d[0].delay - d[1].delay, 0.02);
        assert_int_equal(x.inverted, d[1].inverted);
        assert_int_equal(x.n_sections, 0);
    }
}

static void three_unknown_sections_are_matched_within_three_degrees(void **state)
{
    (void)state;
    for (uint64_t seed = 100; seed < 100 + programme_seeds(5); seed++) {
        struct damage d[2];
        damage_draw(seed, 3, RATE_HZ, d);
        struct alignment x = align_damaged(seed % 2 ? PROGRAMME_BAND : PROGRAMME_SPEECH, seed, d);
        assert_at_most(worst_degrees(&x, d), 3);
        assert_at_most((double)x.n_sections, 3);
    }
}

static void a_landline_is_matched_within_three_degrees(void **state)
{
    (void)state;
    for (uint64_t seed = 200; seed < 200 + programme_seeds(2); seed++) {
        struct damage d[2];
        damage_draw(seed, 0, RATE_HZ, d);
        uint64_t draw = seed;
        d[seed % 2].line_low_hz = random_log_between(&draw, 30, 300);
        d[seed % 2].line_high_hz = random_log_between(&draw, 3400, 15000);
        struct alignment x = align_damaged(PROGRAMME_BAND, seed, d);
        assert_at_most(worst_degrees(&x, d), 3);
    }
}

static void assert_refused(float *a, float *b, double max_delay_s, const char *reason)
{
    struct alignment x;
    struct error err;
    assert_false(align(a, b, max_delay_s, &x, &err));
    assert_contains(err.text, reason);
}

static float *music(uint64_t seed)
{
    return programme_make(PROGRAMME_BAND, seed, FRAMES, RATE_HZ);
}

static float *tone(double hz, int harmonics, double lag, double noise)
{
    float *x = calloc(FRAMES, sizeof *x);
    for (int i = 0; i < FRAMES; i++)
        for (int h = 1; h <= harmonics; h++)
            x[i] += (float)(0.1 / h * sin(2 * M_PI * hz * h * (i - lag) / RATE_HZ));
    programme_add_noise(x, FRAMES, noise, (uint64_t)lag);
    return x;
}

/* One bar over and over, under a part that never repeats. */
static float *riff(int period, int lag, double solo_level)
{
    float *bar = music(1), *solo = programme_make(PROGRAMME_SPEECH, 2, FRAMES, RATE_HZ);
    float *x = calloc(FRAMES, sizeof *x);
    for (int i = 0; i < FRAMES; i++)
        x[i] = bar[(i + 10 * period - lag) % period] + (i >= lag ? (float)solo_level * solo[i - lag] : 0);
    programme_add_noise(x, FRAMES, PROGRAMME_NOISE, (uint64_t)lag);
    free(bar);
    free(solo);
    return x;
}

static void silence_and_unrelated_feeds_are_refused(void **state)
{
    (void)state;
    assert_refused(music(1), calloc(FRAMES, sizeof(float)), 0.5, "two is silent");
    for (uint64_t seed = 0; seed < programme_seeds(3); seed++)
        assert_refused(programme_make(seed % N_PROGRAMME_STYLES, seed, FRAMES, RATE_HZ),
                       programme_make(seed % N_PROGRAMME_STYLES, seed + 1000, FRAMES, RATE_HZ), 0.5,
                       "unrelated");
}

static void what_matches_at_every_period_is_refused(void **state)
{
    (void)state;
    assert_refused(tone(1000, 1, 0, 0), tone(1000, 1, 13, 0), 0.5, "single tone (1000 Hz)");
    assert_refused(tone(63, 1, 0, 0.02), tone(63, 1, 200, 0.02), 0.5, "single tone (63 Hz)");
    assert_refused(tone(220, 12, 0, 0), tone(220, 12, 500, 0), 0.002, "repeats");
    assert_refused(riff(14000, 0, 0), riff(14000, 20000, 0), 0.5, "repeats");
}

static void a_riff_under_a_quiet_solo_is_not_taken_a_bar_off(void **state)
{
    (void)state;
    struct alignment x;
    struct error err;
    require(align(riff(14000, 0, 0.2), riff(14000, 20000, 0.2), 0.5, &x, &err), "%s", err.text);
    assert_near(x.delay * RATE_HZ, -20000, 0.02);
}

static void a_delay_out_of_range_is_named(void **state)
{
    (void)state;
    float *x = music(3);
    assert_refused(x, damage_apply(&(struct damage){ .delay = 4800 }, x, FRAMES, RATE_HZ, 1), 0.05,
                   "two is 100.0 ms later than one");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_delay_is_found_to_a_fiftieth_of_a_sample),
        cmocka_unit_test(three_unknown_sections_are_matched_within_three_degrees),
        cmocka_unit_test(a_landline_is_matched_within_three_degrees),
        cmocka_unit_test(silence_and_unrelated_feeds_are_refused),
        cmocka_unit_test(what_matches_at_every_period_is_refused),
        cmocka_unit_test(a_riff_under_a_quiet_solo_is_not_taken_a_bar_off),
        cmocka_unit_test(a_delay_out_of_range_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
