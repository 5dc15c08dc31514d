/* The tracker on its own, stepped through programme faster than real time. */
#include "dsp/align/tracker.h"
#include "dsp/random.h"
#include "tests/support/check.h"
#include "tests/support/programme.h"

enum {
    RATE_HZ = 48000,
    FRAMES = 9 * RATE_HZ,
    EVENT = 4 * RATE_HZ,
    STEP = RATE_HZ / 5,
    N_STEPS = FRAMES / STEP
};
/* Three seconds, less a step, and the longest glide. */
enum { IN_TIME = 13 * STEP };

struct run {
    float *a, *b;
    /* After the step that ends at frame STEP * index. */
    double lag[N_STEPS + 1];
    struct tracker end;
};

static struct run feeds_apart(uint64_t seed, double lag, double drift)
{
    struct run r = { programme_make(seed % N_PROGRAMME_STYLES, seed, FRAMES, RATE_HZ),
                     calloc(FRAMES, sizeof(float)) };
    programme_delay(r.a, FRAMES, lag, drift, r.b, 0, FRAMES);
    return r;
}

static void track(struct run *r)
{
    programme_add_noise(r->a, FRAMES, PROGRAMME_NOISE, 1);
    programme_add_noise(r->b, FRAMES, PROGRAMME_NOISE, 2);
    const struct chain none[2] = { 0 };
    int64_t history = llround(TRACKER_HISTORY_S * RATE_HZ);
    for (int64_t end = history; end <= FRAMES; end += STEP) {
        struct feeds recent = {
            { { "a", history, r->a + end - history }, { "b", history, r->b + end - history } }, RATE_HZ
        };
        tracker_step(&r->end, &recent, (double)end / RATE_HZ, none);
        r->lag[end / STEP] = -r->end.delay * RATE_HZ;
    }
    free(r->a);
    free(r->b);
}

static double any_lag(uint64_t *seed)
{
    return random_between(seed, -0.499, 0.499) * RATE_HZ;
}

static void assert_holds(const struct run *r, int first, int end, double lag)
{
    assert_near(r->lag[first / STEP], lag, 0.2);
    for (int k = first / STEP; k <= end / STEP; k++)
        assert_near(r->lag[k], r->lag[first / STEP], 0);
}

static void it_locks_and_follows_a_jump_within_three_seconds(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < programme_seeds(N_PROGRAMME_STYLES); seed++) {
        uint64_t draw = seed;
        double before = any_lag(&draw), after = seed % 2 ? before - copysign(7.3, before) : any_lag(&draw);
        struct run r = feeds_apart(seed, before, 0);
        programme_delay(r.a, FRAMES, after, 0, r.b, EVENT, FRAMES);
        track(&r);
        assert_holds(&r, IN_TIME, EVENT, before);
        assert_holds(&r, EVENT + IN_TIME, FRAMES, after);
        assert_int_equal(r.end.state, TRACKER_LOCKED);
    }
}

static void it_holds_a_drift_of_20_ppm_within_a_sample(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < programme_seeds(N_PROGRAMME_STYLES); seed++) {
        uint64_t draw = seed + 1000;
        double lag = any_lag(&draw), drift = seed % 2 ? 20e-6 : -20e-6;
        struct run r = feeds_apart(seed, lag, drift);
        track(&r);
        for (int k = IN_TIME / STEP + 1; k <= N_STEPS; k++) {
            assert_near(r.lag[k], lag + drift * k * STEP, 1);
            assert_near(r.lag[k], lag + drift * (k + 1.5) * STEP, 1); /* Until the next has been heard. */
        }
    }
}

static void it_follows_a_change_of_polarity(void **state)
{
    (void)state;
    struct run r = feeds_apart(0, 100.5, 0);
    for (int i = EVENT; i < FRAMES; i++)
        r.b[i] = -r.b[i];
    track(&r);
    assert_true(r.end.inverted);
    assert_near(r.lag[N_STEPS], 100.5, 0.1);
}

static void it_holds_still_on_silence_other_programme_and_a_tone(void **state)
{
    (void)state;
    float *other = programme_make(PROGRAMME_BAND, 77, FRAMES, RATE_HZ);
    for (int kind = 0; kind < 3; kind++) {
        struct run r = feeds_apart(3, 1234.5, 0);
        for (int i = EVENT; i < FRAMES; i++) {
            r.b[i] = kind == 1 ? other[i] : kind == 2 ? (float)(0.1 * sin(0.05 * i + 2)) : 0;
            r.a[i] = kind == 1 ? r.a[i] : kind == 2 ? (float)(0.1 * sin(0.05 * i)) : 0;
        }
        track(&r);
        assert_holds(&r, IN_TIME, FRAMES, 1234.5);
        assert_int_equal(r.end.state, TRACKER_HOLDING);
    }
    free(other);
}

static void it_does_not_lock_on_a_loop(void **state)
{
    (void)state;
    const int period = 15000, lag = 21000;
    struct run r = feeds_apart(0, 0, 0);
    for (int i = period; i < FRAMES; i++)
        r.a[i] = r.a[i - period];
    for (int i = 0; i < FRAMES; i++)
        r.b[i] = r.a[(i + 2 * period - lag) % period];
    track(&r);
    assert_int_equal(r.end.state, TRACKER_LISTENING);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_locks_and_follows_a_jump_within_three_seconds),
        cmocka_unit_test(it_holds_a_drift_of_20_ppm_within_a_sample),
        cmocka_unit_test(it_follows_a_change_of_polarity),
        cmocka_unit_test(it_holds_still_on_silence_other_programme_and_a_tone),
        cmocka_unit_test(it_does_not_lock_on_a_loop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
