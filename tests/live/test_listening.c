/* Captures, meters and the tracking delay, on a live rig inside this process. */
#include "daemon/capture.h"
#include "tests/support/live/inside.h"
#include "tests/support/live/take.h"

enum { RATE = 48000 };

#define A "[channel a]\ninput = player:out_0\noutput = recorder:in_0\n"
#define B "[channel b]\ninput = player:out_1\noutput = recorder:in_1\n"

static struct live *live;
static struct server *jack;
static struct probe *probe;
static struct error err;

static const struct channel *start(const char *config)
{
    jack = server_start(RATE, 256);
    probe = take_open_probe();
    live = inside_start(config);
    inside_connect();
    return live_rig(live)->channels;
}

static void a_capture_is_sample_aligned_and_hears_a_sum_as_its_input(void **state)
{
    (void)state;
    enum { FRAMES = 4000, TAPS = 3 };
    static float got[FRAMES][TAPS];
    const struct channel *c =
        start(A "stage d = delay time=7smp\n" B "[channel mix]\nsum = a, b\nmute = yes\n");
    take_begin_tone(probe, RATE, 310);
    struct capture *capture =
        capture_open(live, (struct tap[]){ { c, false }, { c, true }, { c + 2, false } }, TAPS, 20, &err);
    require(capture, "%s", err.text);
    wait_until(capture_available(capture) >= FRAMES);
    assert_int_equal(capture_read(capture, got[0], FRAMES), FRAMES);
    assert_null(capture_ended(capture));
    capture_close(capture);
    double peak = 0;
    for (size_t i = 7; i < FRAMES; i++) {
        assert_near(got[i][1], got[i - 7][0], 0);
        assert_near(got[i][2], got[i][0] + got[i][1], 1e-7);
        peak = fmax(peak, got[i][0]);
    }
    assert_near(peak, TAKE_LEVEL, 1e-3);
}

static void a_capture_says_why_it_has_ended(void **state)
{
    (void)state;
    const struct channel *c = start(A B);
    struct capture *unread = capture_open(live, &(struct tap){ c }, 1, 0, &err);
    struct capture *of_a = capture_open(live, &(struct tap){ c }, 1, 100, &err);
    struct capture *of_b = capture_open(live, &(struct tap){ c + 1 }, 1, 100, &err);
    wait_until(capture_ended(unread));
    assert_contains(capture_ended(unread), "faster");
    assert_true(inside_reload(A, &err));
    wait_until(inside_turn() && capture_ended(of_b));
    assert_null(capture_ended(of_a));
    probe_close(probe);
    server_kill(jack);
    wait_until(inside_turn() && capture_ended(of_a));
    assert_contains(capture_ended(of_a), "JACK");
    assert_null(capture_open(live, &(struct tap){ live_rig(live)->channels }, 1, 1, &err));
    capture_close(unread);
    capture_close(of_a);
    capture_close(of_b);
}

static void every_reader_of_a_meter_sees_the_peak(void **state)
{
    (void)state;
    const struct channel *c = start(A "gain = -20\n");
    take_begin_tone(probe, RATE, 200);
    wait_until(inside_turn() && live_meter(live, c).peak_in > 0);
    for (int reader = 0; reader < 2; reader++) {
        assert_near(live_meter(live, c).peak_in, TAKE_LEVEL, 1e-3);
        assert_near(live_meter(live, c).peak_out, TAKE_LEVEL / 10, 1e-3);
    }
    probe_stop(probe);
    wait_until(inside_turn() && live_meter(live, c).peak_in == 0);
}

static void the_tracking_delay_is_heard_but_never_saved(void **state)
{
    (void)state;
    const struct channel *c = start(A B "track = a\nstage d = delay time=2smp\n");
    const char *before = inside_dump();
    assert_true(live_is_tracked(live, c) && live_is_tracked(live, c + 1));
    live_set_tracking(live, c + 1, (struct tracking){ 1, true });
    assert_string_equal(inside_dump(), before);
    inside_settle();
    assert_at_most(take_delay_error(probe, 0, 0, 1), 0);
    assert_at_most(take_delay_error(probe, 1, 50, -1), 0);
    inside_commit_one("b/track", "");
    inside_settle();
    assert_at_most(take_delay_error(probe, 1, 2, 1), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_capture_is_sample_aligned_and_hears_a_sum_as_its_input, inside_teardown),
        cmocka_unit_test_teardown(a_capture_says_why_it_has_ended, inside_teardown),
        cmocka_unit_test_teardown(every_reader_of_a_meter_sees_the_peak, inside_teardown),
        cmocka_unit_test_teardown(the_tracking_delay_is_heard_but_never_saved, inside_teardown),
    };
    live_test_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
