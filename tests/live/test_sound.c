/* What the audience hears from the daemon, through a real server. */
#include "tests/support/live/take.h"

enum { RATE = 48000 };
#define PERIOD (live_test_on_pipewire() ? 1024 : 256)

#define NO_CLICK_DB (-100)
#define WIRED_A "[channel a]\ninput = player:out_0\noutput = recorder:in_0\n"
#define WIRED_B "[channel b]\ninput = player:out_1\noutput = recorder:in_1\n"

static struct probe *probe;

static struct daemon *start(const char *config)
{
    server_start(RATE, PERIOD);
    probe = take_open_probe();
    struct daemon *d = daemon_start(config);
    daemon_settle(d);
    return d;
}

static void settle_and_end(struct daemon *d, struct take *t)
{
    daemon_settle(d);
    take_run_on(t, 0.05);
    take_end(t);
}

static void it_adds_no_latency_and_whole_samples_are_exact(void **state)
{
    (void)state;
    start(WIRED_A WIRED_B "stage d = delay time=37smp\ninvert = yes\n");
    assert_at_most(take_delay_error(probe, 0, 0, 1), 0);
    assert_at_most(take_delay_error(probe, 1, 37, -1), 0);
}

static void a_value_that_is_set_gives_its_formula(void **state)
{
    (void)state;
    struct daemon *d = start(WIRED_A "stage eq = allpass2 freq=500 q=2\n");
    assert_near(cabs(take_response(probe, 0, RATE, 700) - allpass2_at(700, 500, 2, RATE)), 0, 1e-6);
    apctl_ok(d, "set a/eq/freq 1k a/eq/q 0.5");
    daemon_settle(d);
    assert_near(cabs(take_response(probe, 0, RATE, 700) - allpass2_at(700, 1000, 0.5, RATE)), 0, 1e-6);
}

static size_t frames_between_levels(const struct take *t, double low, double high)
{
    size_t n = 0;
    for (size_t i = 0; i < t->frames; i++) {
        const double in = t->played[i % RATE], gain = t->heard[0][i] / in;
        n += fabs(in) > 1e-3 && gain > low && gain < high;
    }
    return n;
}

static void it_fades_in_at_the_start_and_out_on_sigterm(void **state)
{
    (void)state;
    server_start(RATE, PERIOD);
    probe = take_open_probe();
    struct take *t = take_begin_tone(probe, RATE, 200);
    struct daemon *d =
        daemon_start("[daemon]\nglide = 100 ms\n" WIRED_A WIRED_B "stage d = delay time=301ms\n");
    daemon_settle(d);
    take_run_on(t, 0.4);
    assert_int_equal(daemon_stop(d), 0);
    take_run_on(t, 0.05);
    take_end(t);
    assert_at_most(take_click_db(t, 0, 0), NO_CLICK_DB);
    assert_at_most(take_click_db(t, 1, 0), NO_CLICK_DB);
    assert_at_most(take_last_level(t, 0), 0);
    assert_at_least((double)frames_between_levels(t, 0.999, 1.001), 0.3 * RATE);
    /* Two fades of 100 ms, less their flat ends. */
    assert_in_range(frames_between_levels(t, 0.001, 0.999), RATE / 10, 2 * RATE / 10);
}

static void live_edits_make_no_click(void **state)
{
    (void)state;
    static const char *const commands[] = {
        "set a/eq/freq 2000", "set a/d/time 7.3", "set a/eq/bypass yes",      "add a/more allpass1 freq=300",
        "save one",           "remove a/d",       "set a/gain -6 a/invert 1", "load one",
    };
    struct daemon *d = start(WIRED_A "stage d = delay time=1\nstage eq = allpass2 freq=100\n" WIRED_B);
    struct take *t = take_begin_tone(probe, RATE, 200);
    const size_t from = take_mark(t);
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        apctl_ok(d, "%s", commands[i]);
        take_run_on(t, 0.03);
    }
    settle_and_end(d, t);
    figure("click during live edits, dBFS", take_click_db(t, 0, from));
    assert_at_most(take_click_db(t, 0, from), NO_CLICK_DB);
    assert_near(take_last_level(t, 0), TAKE_LEVEL, 1e-3);
    for (size_t i = 0; i < t->frames; i++)
        require(t->heard[1][i] == t->played[i % RATE], "the other channel changed at frame %zu", i);
}

static void the_changes_of_one_message_start_on_the_same_sample(void **state)
{
    (void)state;
    struct daemon *d =
        start(WIRED_A "stage eq = allpass2 freq=100\n" WIRED_B "stage eq = allpass2 freq=100\n");
    struct take *t = take_begin_tone(probe, RATE, 200);
    apctl_ok(d, "set a/eq/freq 400 a/gain -3 b/eq/freq 400 b/gain -3");
    apctl_ok(d, "set '*/eq/q' 2");
    settle_and_end(d, t);
    assert_near(take_last_level(t, 0), TAKE_LEVEL * pow(10, -3 / 20.0), 1e-3);
    for (size_t i = 0; i < t->frames; i++)
        assert_near(t->heard[0][i], t->heard[1][i], 1e-7);
}

static void a_sum_has_no_input_port_and_can_be_changed_live(void **state)
{
    (void)state;
    struct daemon *d = start(WIRED_A WIRED_B "[channel mix]\nsum = a, b\noutput = recorder:in_2\n");
    assert_false(probe_has_port(probe, "allpassd:mix_in"));
    assert_at_most(take_delay_error(probe, 2, 0, 2), 0);

    struct take *t = take_begin_tone(probe, RATE, 200);
    const size_t from = take_mark(t);
    apctl_ok(d, "set mix/sum '' mix/input player:out_2");
    daemon_settle(d);
    assert_true(probe_is_connected(probe, "player:out_2", "allpassd:mix_in"));
    apctl_ok(d, "set mix/input '' mix/sum b");
    settle_and_end(d, t);
    assert_false(probe_has_port(probe, "allpassd:mix_in"));
    assert_at_most(take_click_db(t, 2, from), NO_CLICK_DB);
    assert_at_most(take_delay_error(probe, 2, 0, 1), 0);
}

static void moving_an_input_or_an_output_makes_no_click(void **state)
{
    (void)state;
    struct daemon *d = start(WIRED_A "stage d = delay time=121ms\n");
    struct take *t = take_begin_tone(probe, RATE, 200);
    take_run_on(t, 0.1);
    const size_t from = take_mark(t);
    apctl_ok(d, "set a/input player:out_1");
    daemon_settle(d);
    apctl_ok(d, "set a/output recorder:in_1");
    settle_and_end(d, t);
    assert_false(probe_is_connected(probe, "player:out_0", "allpassd:a_in"));
    assert_true(probe_is_connected(probe, "player:out_1", "allpassd:a_in"));
    assert_at_most(take_click_db(t, 0, from), NO_CLICK_DB);
    assert_at_most(take_click_db(t, 1, from), NO_CLICK_DB);
    assert_at_most(take_last_level(t, 0), 0);
    assert_near(take_last_level(t, 1), TAKE_LEVEL, 1e-3);

    t = take_begin_tone(probe, RATE, 200);
    take_run_on(t, 0.1);
    const size_t before_adding = take_mark(t);
    apctl_ok(d, "set a/output 'recorder:in_1, recorder:in_2'");
    settle_and_end(d, t);
    assert_at_least(take_lowest_level(t, 1, before_adding), TAKE_LEVEL * 0.999);
    assert_near(take_last_level(t, 2), TAKE_LEVEL, 1e-3);
}

static void a_reload_fades_channels_in_and_out_and_leaves_the_others_alone(void **state)
{
    (void)state;
    struct daemon *d = start("[channel a]\n" WIRED_B);
    probe_wire(probe, 0, "a");
    struct take *t = take_begin_tone(probe, RATE, 200);
    const size_t from = take_mark(t);
    daemon_reload(d, "[channel c]\ninput = player:out_2\noutput = recorder:in_2\nstage d = delay time=91\n"
                     "[channel a]\n");
    settle_and_end(d, t);
    assert_false(probe_has_port(probe, "allpassd:b_out"));
    assert_at_most(take_click_db(t, 1, from), NO_CLICK_DB);
    assert_at_most(take_click_db(t, 2, from), NO_CLICK_DB);
    assert_at_most(take_last_level(t, 1), 0);
    assert_near(take_last_level(t, 2), TAKE_LEVEL, 1e-3);
    for (size_t i = 0; i < t->frames; i++)
        require(t->heard[0][i] == t->played[i % RATE], "the channel that stayed changed at frame %zu", i);
}

static void a_reload_restores_the_file_but_keeps_a_mute(void **state)
{
    (void)state;
    const char *config = WIRED_A "stage d = delay time=5smp\n" WIRED_B;
    struct daemon *d = start(config);
    apctl_ok(d, "set a/d/time 9smp a/gain -20 b/mute yes");
    daemon_reload(d, config);
    daemon_settle(d);
    assert_at_most(take_delay_error(probe, 0, 5, 1), 0);
    assert_at_most(take_delay_error(probe, 1, 0, 0), 0);
    daemon_reload(d, "[daemon]\nname = other\n" WIRED_A WIRED_B "mute = no\n");
    daemon_settle(d);
    assert_at_most(take_delay_error(probe, 1, 0, 1), 0);
    assert_contains(file_text(d->log_path), "`name` needs a restart");
    assert_string_equal(daemon_status(d, "name"), "allpassd");
}

static void a_bad_file_leaves_the_sound_as_it_was(void **state)
{
    (void)state;
    struct daemon *d = start(WIRED_A "stage d = delay time=5smp\n");
    daemon_reload(d, WIRED_A "gain = -20\nstage d = dealy time=1\n");
    assert_contains(file_text(d->log_path), "rig.conf:7: unknown stage type");
    assert_contains(daemon_status(d, "warning"), "rig.conf:7");
    daemon_reload(d, "");
    assert_contains(daemon_status(d, "warning"), "no channels");
    daemon_settle(d);
    assert_at_most(take_delay_error(probe, 0, 5, 1), 0);
}

static void a_slow_design_joins_the_sound_without_a_click(void **state)
{
    (void)state;
    struct daemon *d = start(WIRED_A);
    struct take *t = take_begin_tone(probe, RATE, 200);
    const size_t from = take_mark(t);
    apctl_ok(d, "add a/p phase-eq 'curve=\"100:3 1000:1 4000:0\"'");
    settle_and_end(d, t);
    assert_at_most(take_click_db(t, 0, from), NO_CLICK_DB);
    /* The curve has 1 ms at 1 kHz and 0.5 ms at 2 kHz; the stage may be 5% of its span off at each. */
    double ms[2];
    for (int i = 0; i < 2; i++) {
        const int hz = 1000 << i;
        const double complex below = take_response(probe, 0, RATE, hz - 10);
        ms[i] = 1000 * carg(below / take_response(probe, 0, RATE, hz + 10)) / (2 * M_PI * 20);
    }
    assert_near(ms[0] - ms[1], 0.5, 0.3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        live_test(it_adds_no_latency_and_whole_samples_are_exact),
        live_test(a_value_that_is_set_gives_its_formula),
        live_test(it_fades_in_at_the_start_and_out_on_sigterm),
        live_test(live_edits_make_no_click),
        live_test(the_changes_of_one_message_start_on_the_same_sample),
        live_test(a_sum_has_no_input_port_and_can_be_changed_live),
        live_test(moving_an_input_or_an_output_makes_no_click),
        live_test(a_reload_fades_channels_in_and_out_and_leaves_the_others_alone),
        live_test(a_reload_restores_the_file_but_keeps_a_mute),
        live_test(a_bad_file_leaves_the_sound_as_it_was),
        live_test(a_slow_design_joins_the_sound_without_a_click),
    };
    live_test_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
