/* apctl and its bash completion, against the real daemon. */
#include "tests/osc/rig.h"

#include <signal.h>

static struct daemon *d;

static void assert_exit(int status, const char *words, const char *message)
{
    const char *output;
    const int got = apctl(d, &output, "%s", words);
    require(got == status, "apctl %s exited with %d: %s", words, got, output);
    assert_contains(output, message);
}

static void get_prints_what_set_was_given_in_bare_units(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    assert_string_equal(apctl_ok(d, "set left/gain -3 right/gain -.5dB left/eq/freq '1.2345678 kHz' "
                                    "left/label --help /ch/left/mute yes left/wait/time 48smp"),
                        "");
    assert_string_equal(apctl_ok(d, "get left/eq/freq"), "1234.5678 Hz\n");
    assert_string_equal(apctl_ok(d, "get left/label"), "--help\n");
    assert_string_equal(apctl_ok(d, "get left/mute"), "1\n");
    assert_string_equal(apctl_ok(d, "get left/wait/time"), "1 ms\n");
    assert_string_equal(apctl_ok(d, "get '*/gain'"), "-3 dB\tleft/gain\n-0.5 dB\tright/gain\n");
}

static void a_refusal_exits_1_with_the_cause_and_changes_nothing(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    const char *before = apctl_ok(d, "dump");
    assert_exit(1, "set left/gain -6 right/eq/q 0", "right/eq/q");
    assert_exit(1, "set left/sum left", "apctl: left/sum: this makes a cycle");
    assert_exit(1, "get left/eq/z", "\"z\"");
    assert_exit(1, "add left/x alpass2 freq=1k", "did you mean \"allpass2\"");
    assert_exit(1, "add left/eq allpass2 freq=1k", "already has");
    assert_exit(1, "add left allpass2 freq=1k", "CHANNEL/STAGE");
    assert_exit(1, "remove left/nothing", "nothing");
    assert_exit(1, "list centre", "centre");
    assert_exit(1, "load absent", "absent");
    assert_exit(1, "save a/b", "name");
    assert_exit(1, "meter left centre", "centre");
    assert_exit(1, "dump >/dev/full", "");
    assert_string_equal(apctl_ok(d, "dump"), before);
}

static void usage_exits_2_and_no_answer_3(void **state)
{
    (void)state;
    d = daemon_new(NO_FEEDBACK CHANNELS);
    assert_exit(0, "--help", "align");
    assert_exit(0, "--version", ALLPASS_VERSION);
    assert_exit(2, "", "no command");
    assert_exit(2, "stat", "unknown command");
    assert_exit(2, "set left/gain", "PATH VALUE");
    assert_exit(2, "set left/gain 0 left/mute", "PATH VALUE");
    assert_exit(2, "status --as a", "unknown option");
    assert_exit(2, "load x --as", "needs a value");
    assert_exit(2, "-H 127.0.0.1:99999 status", "65535");
    assert_exit(3, "status", "nothing listens");

    daemon_launch(d, NULL);
    kill(d->pid, SIGSTOP);
    const int status = apctl(d, NULL, "status");
    kill(d->pid, SIGCONT);
    assert_int_equal(status, 3);
}

static void the_daemon_is_found_however_its_address_is_written(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    static const char *const forms[] = { "-H localhost:", "-H:", "--host=127.0.0.1:", "--host " };
    for (size_t i = 0; i < 4; i++)
        assert_int_equal(shell_run(NULL, "%s status %s%d", built_program("apctl"), forms[i], d->port), 0);
    assert_int_equal(shell_run(NULL, "ALLPASS_HOST=:%d %s status", d->port, built_program("apctl")), 0);
}

static void stages_are_added_listed_saved_loaded_and_removed(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    apctl_ok(d, "add left/g general coeffs='1 -0.5 0.25' sign=-1");
    apctl_ok(d, "add left/d delay time=3.4 m bypass=yes");
    assert_string_equal(apctl_ok(d, "get left/g/coeffs"), "1 -0.5 0.25\n");
    assert_contains(apctl_ok(d, "list"), "left     eq     allpass2  freq=85 Hz  q=0.9");
    assert_null(strstr(apctl_ok(d, "list left"), "right"));
    apctl_ok(d, "save show");
    assert_contains(apctl_ok(d, "presets"), "show\n");
    apctl_ok(d, "remove left/g");
    assert_exit(1, "get left/g/sign", "\"g\"");
    apctl_ok(d, "load show --as right,left");
    assert_string_equal(apctl_ok(d, "get right/g/sign"), "-1\n");
    assert_string_equal(apctl_ok(d, "get left/eq/freq"), "200 Hz\n");
}

static void the_dump_of_the_largest_rig_is_a_config_that_runs_alike(void **state)
{
    (void)state;
    d = daemon_start(config_of_size(NO_FEEDBACK, 256, 64));
    apctl_ok(d, "set c255/s63/freq 12.3456789 c7/label 'Süd # \"1\"'");
    assert_int_equal(text_count(apctl_ok(d, "list"), "allpass2"), 256 * 64);
    const char *dump = apctl_ok(d, "dump");
    assert_int_equal(text_count(dump, "allpass2"), 256 * 64);
    daemon_stop(d);
    file_put(d->config_path, dump);
    daemon_launch(d, NULL);
    assert_string_equal(apctl_ok(d, "get c255/s63/freq"), "12.3456789 Hz\n");
    assert_string_equal(apctl_ok(d, "get c7/label"), "Süd # \"1\"\n");
}

static pid_t follow(const char *command, const char *option)
{
    const char *argv[] = { built_program("apctl"), "-H", text_of(":%d", d->port), command, option, NULL };
    return process_start(argv, scratch_path(command));
}

static void watch_prints_each_change_and_leaves_cleanly(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    const pid_t pid = follow("watch", NULL);
    wait_until(daemon_says(d, "subscribers", "1"));
    apctl_ok(d, "set left/eq/freq 1234.5");
    wait_until(*file_text(scratch_path("watch")));
    apctl_ok(d, "remove right/fx");
    wait_until(!strcmp(file_text(scratch_path("watch")), "left/eq/freq 1234.5 Hz\nright/fx removed\n"));
    kill(pid, SIGINT);
    assert_int_equal(process_wait(pid), 0);
    assert_true(daemon_says(d, "subscribers", "0"));
}

static void meter_shows_levels_and_clipping(void **state)
{
    (void)state;
    enum { LOOP = 48 };
    static float tone[LOOP];
    for (int i = 0; i < LOOP; i++)
        tone[i] = (float)(0.5 * sin(2 * M_PI * i / LOOP));
    server_start(48000, 256);
    d = daemon_start(NO_FEEDBACK "[channel a]\ngain = -6\n[channel b]\n");
    daemon_settle(d);
    struct probe *p = probe_open(1, 1);
    probe_wire(p, 0, "a");
    probe_start_loop(p, (const float *[]){ tone }, LOOP, NULL, 0);
    wait_until(strstr(apctl_ok(d, "meter"), "level a in   -6.0 dB  out  -12.0 dB  clipped 0\n"));
    const pid_t pid = follow("meter", "--follow");
    apctl_ok(d, "set a/gain 12");
    wait_until(strstr(file_text(scratch_path("meter")), "out    6.0 dB  clipped"));
    assert_null(strstr(file_text(scratch_path("meter")), "out    6.0 dB  clipped 0"));
    kill(pid, SIGTERM);
    assert_int_equal(process_wait(pid), 0);
}

static void assert_completions(const char *typed, const char *expected)
{
    const char *output;
    shell_run(
        &output,
        "COMP_LINE='%s -H 127.0.0.1:%d %s' bash -c '. ctl/apctl.bash; COMP_POINT=${#COMP_LINE}; _apctl; "
        "echo -n \"${COMPREPLY[*]}\"'",
        built_program("apctl"), d->port, typed);
    assert_string_equal(output, expected);
}

static void bash_completes_commands_and_what_the_daemon_has(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    apctl_ok(d, "save zz-show");
    assert_completions("s", "status set save");
    assert_completions("get ", "left/ right/");
    assert_completions("get left/e", "left/eq/");
    assert_completions("set left/gain -3 right/eq/f", "right/eq/freq");
    assert_completions("set left/g", "left/gain");
    assert_completions("set left/gain ", "");
    assert_completions("remove right/", "right/eq right/fx");
    assert_completions("add left/x allp", "allpass1 allpass2");
    assert_completions("add left/x allpass2 ", "freq= q= count= bypass=");
    assert_completions("load zz", "zz-show");
    assert_completions("load zz-show --as right,l", "right,left");
    assert_completions("align left --time 5s r", "right");
    assert_completions("align left right --d", "--dry-run");
    daemon_stop(d);
    assert_completions("get ", "");
}

static void apctl_links_neither_jack_nor_the_dsp(void **state)
{
    (void)state;
    const char *symbols;
    assert_int_equal(shell_run(&symbols, "nm '%s'", built_program("apctl")), 0);
    assert_contains(symbols, " lo_message_new");
    assert_null(strstr(symbols, " jack_"));
    assert_null(strstr(symbols, " engine_"));
}

static void none_takes_away_an_optional_part_or_a_link(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS "stage line = lattice r=600 l=0.1\n");
    const char *before = apctl_ok(d, "dump");
    assert_string_equal(apctl_ok(d, "get right/line/c"), "none\n");
    apctl_ok(d, "set right/line/c 1uF left/wait/max 20 right/sum left right/fx/cv left");
    assert_contains(apctl_ok(d, "dump"), " c=1e-06");
    apctl_ok(d, "set right/line/c none left/wait/max None right/sum none right/fx/cv none");
    assert_string_equal(apctl_ok(d, "dump"), before);
    assert_exit(1, "set right/line/l none", "not a number");
}

static void a_change_that_cannot_be_met_is_made_with_a_warning(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    assert_exit(0, "set left/eq/freq 30k", "warning: left/eq: freq of 30000 Hz is too high");
    assert_string_equal(apctl_ok(d, "set right/eq/freq 300"), "");
    assert_exit(0, "add left/p phase-eq curve='20:0 100:5'", "warning: left/p: the curve cannot be met");
    apctl_ok(d, "save high");
    assert_string_equal(apctl_ok(d, "set left/eq/freq 85"), "");
    assert_exit(0, "load high", "warning: left/eq: ");
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        osc_test(get_prints_what_set_was_given_in_bare_units),
        osc_test(a_refusal_exits_1_with_the_cause_and_changes_nothing),
        osc_test(usage_exits_2_and_no_answer_3),
        osc_test(the_daemon_is_found_however_its_address_is_written),
        osc_test(stages_are_added_listed_saved_loaded_and_removed),
        osc_test(the_dump_of_the_largest_rig_is_a_config_that_runs_alike),
        osc_test(watch_prints_each_change_and_leaves_cleanly),
        osc_test(meter_shows_levels_and_clipping),
        osc_test(bash_completes_commands_and_what_the_daemon_has),
        osc_test(apctl_links_neither_jack_nor_the_dsp),
        osc_test(none_takes_away_an_optional_part_or_a_link),
        osc_test(a_change_that_cannot_be_met_is_made_with_a_warning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
