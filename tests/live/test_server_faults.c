/* The JACK server comes late, dies, freezes and changes; ports come and go. */
#include "tests/support/live/take.h"

#define WIRED "[channel a]\ninput = player:out_0\noutput = recorder:in_0\n"
#define RIG WIRED "stage eq = allpass2 freq=1000 q=2\n"

static void assert_response(struct probe *p, int rate_hz, double freq_hz)
{
    assert_near(cabs(take_response(p, 0, rate_hz, 900) - allpass2_at(900, freq_hz, 2, rate_hz)), 0, 1e-6);
}

static void await_audio(struct daemon *d, int rate_hz)
{
    wait_until(daemon_says(d, "rate", text_of("%d", rate_hz)) && daemon_says(d, "settled", "yes"));
}

static void it_answers_before_jack_is_up_and_plays_what_was_set(void **state)
{
    (void)state;
    struct daemon *d = daemon_start(RIG);
    assert_string_equal(daemon_status(d, "jack"), "waiting");
    apctl_ok(d, "set a/eq/freq 700");
    server_start(44100, 128);
    const double began = seconds_now();
    await_audio(d, 44100);
    figure("from JACK's start to sound, s", seconds_now() - began);
    struct probe *p = take_open_probe();
    wait_until(probe_is_connected(p, "allpassd:a_out", "recorder:in_0"));
    assert_response(p, 44100, 700);
    assert_string_equal(daemon_status(d, "block"), "128");
}

static size_t count_files(const struct daemon *d)
{
    const char *listing;
    assert_int_equal(shell_run(&listing, "ls /proc/%d/fd", d->pid), 0);
    return text_count(listing, "\n");
}

static void it_returns_each_time_that_jack_does_at_whatever_rate(void **state)
{
    (void)state;
    static const int rates[] = { 48000, 96000, 44100, 192000 }, periods[] = { 256, 1024, 128, 2048 };
    struct server *jack = server_start(rates[0], periods[0]);
    struct daemon *d = daemon_start(RIG);
    daemon_settle(d);
    apctl_ok(d, "set a/eq/freq 1200");
    size_t files = 0;
    const double threads = process_figure(d->pid, "Threads");
    for (int i = 1; i <= (soaking() ? 20 : 4); i++) {
        (i % 3 ? server_kill : server_stop)(jack);
        wait_until(daemon_says(d, "jack", "waiting"));
        server_start(rates[i % 4], periods[i % 4]);
        const double began = seconds_now();
        await_audio(d, rates[i % 4]);
        figure("from JACK's return to sound, s", seconds_now() - began);
        struct probe *p = take_open_probe();
        wait_until(probe_is_connected(p, "allpassd:a_out", "recorder:in_0"));
        assert_response(p, rates[i % 4], 1200);
        files = i == 1 ? count_files(d) : files;
        if (i > 1)
            wait_until(count_files(d) <= files);
        probe_close(p);
    }
    assert_at_most(process_figure(d->pid, "Threads"), threads);
    assert_int_equal(daemon_stop(d), 0);
    assert_at_most((double)text_count(file_text(d->log_path), "\n"), soaking() ? 120 : 40);
}

static void assert_answers_and_stops(struct daemon *d)
{
    apctl_ok(d, "set a/eq/freq 300 a/output recorder:in_1");
    assert_near(strtod(apctl_ok(d, "get a/eq/freq"), NULL), 300, 0);
    daemon_reload(d, RIG "[channel b]\n");
    const double began = seconds_now();
    assert_int_equal(daemon_stop(d), 0);
    figure("from SIGTERM to exit with JACK frozen, s", seconds_now() - began);
}

static void a_frozen_server_blocks_neither_osc_nor_sigterm(void **state)
{
    (void)state;
    struct server *jack = server_start(48000, 256);
    struct daemon *d = daemon_start(RIG);
    daemon_settle(d);
    server_freeze(jack);
    wait_until(daemon_says(d, "audio", "stalled"));
    assert_answers_and_stops(d);

    /* This one blocks in opening its client. */
    d = daemon_start(RIG);
    assert_string_equal(daemon_status(d, "jack"), "waiting");
    assert_answers_and_stops(d);
}

static void a_change_made_while_the_server_was_frozen_is_heard_when_it_thaws(void **state)
{
    (void)state;
    struct server *jack = server_start(48000, 256);
    struct daemon *d = daemon_start(RIG);
    daemon_settle(d);
    server_freeze(jack);
    for (int hz = 500; hz <= 540; hz++)
        apctl_ok(d, "set a/eq/freq %d", hz);
    server_thaw();
    struct probe *p = take_open_probe();
    wait_until(probe_is_connected(p, "allpassd:a_out", "recorder:in_0"));
    daemon_settle(d);
    assert_response(p, 48000, 540);
}

static void the_response_holds_when_the_period_jumps(void **state)
{
    (void)state;
    static const int periods[] = { 16, 8192, 16, 512 };
    struct server *jack = server_start(48000, 256);
    struct probe *p = take_open_probe();
    struct daemon *d = daemon_start(RIG);
    daemon_settle(d);
    for (size_t i = 0; i < sizeof periods / sizeof *periods; i++) {
        server_set_period(jack, periods[i]);
        wait_until(daemon_says(d, "block", text_of("%d", periods[i])));
        /* PipeWire does not wait for its clients, and a busy machine misses the shortest periods. */
        if (periods[i] > 16 || !live_test_on_pipewire())
            assert_response(p, 48000, 1000);
    }
}

static void the_response_holds_when_the_rate_changes_under_it(void **state)
{
    (void)state;
    if (!live_test_on_pipewire())
        skip(); /* jackd cannot do this. */
    struct server *jack = server_start(48000, 1024);
    struct probe *p = take_open_probe();
    struct daemon *d = daemon_start(RIG);
    daemon_settle(d);
    for (int i = 0; i < 2; i++) {
        server_set_rate(jack, i ? 44100 : 96000);
        await_audio(d, jack->rate_hz);
        assert_response(p, jack->rate_hz, 1000);
    }
}

static void a_stage_that_cannot_run_at_the_new_rate_is_left_out_and_kept(void **state)
{
    (void)state;
    struct daemon *d = daemon_start(RIG "stage long = delay time=96000smp\n");
    struct server *jack = server_start(8000, 128);
    struct probe *p = take_open_probe();
    await_audio(d, 8000);
    wait_until(probe_is_connected(p, "allpassd:a_out", "recorder:in_0"));
    assert_contains(daemon_status(d, "warning"), "a/long: left out at 8000 Hz");
    assert_response(p, 8000, 1000);
    probe_close(p);
    server_stop(jack);
    server_start(48000, 256);
    await_audio(d, 48000);
    assert_string_equal(daemon_status(d, "warning"), "");
    assert_near(strtod(apctl_ok(d, "get a/long/time"), NULL), 2000, 0);
}

static void a_rate_past_the_limit_is_refused_clearly(void **state)
{
    (void)state;
    server_start(768000, 4096);
    struct daemon *d = daemon_start(RIG);
    wait_until(strstr(daemon_status(d, "warning"), "768000"));
    assert_string_equal(daemon_status(d, "audio"), "silent");
    apctl_ok(d, "set a/eq/freq 500");
    assert_int_equal(daemon_stop(d), 0);
}

static void ports_that_come_late_or_return_are_connected(void **state)
{
    (void)state;
    server_start(48000, 256);
    struct daemon *d = daemon_start(RIG "[channel b]\noutput = Desk (USB) [2]:playback 1\n");
    for (int visit = 0; visit < 2; visit++) {
        wait_until(text_count(apctl_ok(d, "status"), "missing ") == 3);
        assert_contains(apctl_ok(d, "status"), "player:out_0\n");
        assert_contains(apctl_ok(d, "status"), "recorder:in_0\n");
        struct probe *p = take_open_probe();
        wait_until(daemon_says(d, "missing", "Desk (USB) [2]:playback 1"));
        wait_until(probe_is_connected(p, "allpassd:a_out", "recorder:in_0"));
        daemon_settle(d);
        assert_response(p, 48000, 1000);
        probe_close(p);
    }
}

static void port_names_may_hold_spaces_and_brackets(void **state)
{
    (void)state;
    server_start(48000, 256);
    struct probe *p = take_open_probe();
    probe_add_input(p, "Main (L) [1]");
    struct daemon *d = daemon_start("[channel a]\noutput = recorder:Main (L) [1]\n");
    daemon_settle(d);
    wait_until(probe_is_connected(p, "allpassd:a_out", "recorder:Main (L) [1]"));
}

static void a_second_daemon_says_so_and_exits(void **state)
{
    (void)state;
    server_start(48000, 256);
    struct probe *p = take_open_probe();
    struct daemon *d = daemon_start(RIG), *same_name = daemon_new(RIG);
    daemon_settle(d);
    const char *output;
    assert_int_equal(shell_run(&output, "timeout 20 %s -c %s", built_program("allpassd"), d->config_path), 1);
    assert_contains(output, text_of("%d", d->port));
    assert_int_equal(
        shell_run(&output, "timeout 20 %s -c %s", built_program("allpassd"), same_name->config_path), 1);
    assert_contains(output, "\"allpassd\" is running already");
    assert_response(p, 48000, 1000);
}

static void the_server_option_picks_the_server(void **state)
{
    (void)state;
    if (live_test_on_pipewire())
        skip(); /* It has no named servers. */
    server_start(48000, 256);
    struct daemon *d = daemon_new(RIG);
    daemon_launch_under(d, (const char *[]){ "env", "-u", "JACK_DEFAULT_SERVER", NULL },
                        (const char *[]){ "--server", getenv("JACK_DEFAULT_SERVER"), NULL });
    daemon_settle(d);
    assert_true(probe_has_port(take_open_probe(), "allpassd:a_out"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        live_test(it_answers_before_jack_is_up_and_plays_what_was_set),
        live_test(it_returns_each_time_that_jack_does_at_whatever_rate),
        live_test(a_frozen_server_blocks_neither_osc_nor_sigterm),
        live_test(a_change_made_while_the_server_was_frozen_is_heard_when_it_thaws),
        live_test(the_response_holds_when_the_period_jumps),
        live_test(the_response_holds_when_the_rate_changes_under_it),
        live_test(a_stage_that_cannot_run_at_the_new_rate_is_left_out_and_kept),
        live_test(a_rate_past_the_limit_is_refused_clearly),
        live_test(ports_that_come_late_or_return_are_connected),
        live_test(port_names_may_hold_spaces_and_brackets),
        live_test(a_second_daemon_says_so_and_exits),
        live_test(the_server_option_picks_the_server),
    };
    live_test_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
