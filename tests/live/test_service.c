/* The daemon as a program and as a service: its exit status, its notices, and life without privileges. */
#include "tests/support/live/take.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define RIG "[channel a]\nstage eq = allpass2 freq=1000\n"

static int run(const char **output, const char *args)
{
    return shell_run(output, "timeout 20 %s %s", built_program("allpassd"), args);
}

static void usage_errors_exit_with_2(void **state)
{
    (void)state;
    static const char *const wrong[] = { "", "-c", "--nonsense", "-c a b", "--check", "-c a --state ''" };
    const char *output;
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++) {
        assert_int_equal(run(&output, wrong[i]), 2);
        assert_contains(output, "Usage:");
    }
    assert_int_equal(run(&output, "--help 2>/dev/null"), 0);
    assert_contains(output, "--state FILE");
    assert_int_equal(run(&output, "--version 2>/dev/null"), 0);
    assert_string_equal(output, "allpassd " ALLPASS_VERSION "\n");
}

static void a_bad_config_exits_with_1_and_names_its_line(void **state)
{
    (void)state;
    const char *output;
    struct daemon *good = daemon_new(RIG "stage high = allpass1 freq=40k\n"),
                  *bad = daemon_new(RIG "stage b = alpass2\n");
    assert_int_equal(run(&output, text_of("--check -c %s", good->config_path)), 0);
    assert_contains(output, "rig.conf:5: a/high");
    for (int check = 0; check < 2; check++) {
        assert_int_equal(
            run(&output, text_of("%s -c %s >/dev/null", check ? "--check" : "", bad->config_path)), 1);
        assert_contains(output, "rig.conf:5: unknown stage type \"alpass2\"");
    }
    assert_int_equal(run(&output, text_of("-c %s/none.conf", bad->folder)), 1);
    assert_contains(output, "none.conf");
}

static int notices = -1;

static struct daemon *start_under_a_manager(void)
{
    struct daemon *d = daemon_new(RIG);
    struct sockaddr_un address = { AF_UNIX };
    snprintf(address.sun_path, sizeof address.sun_path, "%s", text_of("%s/notify", d->folder));
    close(notices);
    notices = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    assert_int_equal(bind(notices, (const struct sockaddr *)&address, sizeof address), 0);
    daemon_launch_under(d,
                        (const char *[]){ "env", text_of("NOTIFY_SOCKET=%s", address.sun_path),
                                          "WATCHDOG_USEC=400000", NULL },
                        NULL);
    return d;
}

/* Reads on until a notice holds `part`; false if none has within `seconds`. */
static bool hears(const char *part, double seconds)
{
    char notice[256];
    for (const double deadline = seconds_now() + seconds; seconds_now() < deadline;) {
        if (poll(&(struct pollfd){ notices, POLLIN }, 1, 20) != 1)
            continue;
        const ssize_t size = recv(notices, notice, sizeof notice, 0);
        if (size > 0 && memmem(notice, (size_t)size, part, strlen(part)))
            return true;
    }
    return false;
}

static void it_is_ready_without_jack_and_after_every_reload(void **state)
{
    (void)state;
    struct daemon *d = start_under_a_manager();
    assert_true(hears("READY=1", LIVE_TIMEOUT_S));
    for (int i = 0; i < 3; i++)
        assert_true(hears("WATCHDOG=1", LIVE_TIMEOUT_S));
    for (int bad = 0; bad < 2; bad++) {
        daemon_write_config(d, bad ? "nonsense" : RIG);
        kill(d->pid, SIGHUP);
        assert_true(hears("RELOADING=1", LIVE_TIMEOUT_S));
        assert_true(hears("READY=1", LIVE_TIMEOUT_S));
    }
    kill(d->pid, SIGTERM);
    assert_true(hears("STOPPING=1", LIVE_TIMEOUT_S));
}

static void the_watchdog_goes_hungry_while_the_audio_is_stalled(void **state)
{
    (void)state;
    struct server *jack = server_start(48000, 256);
    start_under_a_manager();
    assert_true(hears("STATUS=Playing", LIVE_TIMEOUT_S));
    assert_true(hears("WATCHDOG=1", LIVE_TIMEOUT_S));
    server_freeze(jack);
    assert_true(hears("STATUS=The audio has stalled", LIVE_TIMEOUT_S));
    assert_false(hears("WATCHDOG=1", 0.6));
    server_thaw();
    assert_true(hears("WATCHDOG=1", LIVE_TIMEOUT_S));
    server_kill(jack);
    assert_true(hears("STATUS=Waiting for JACK", LIVE_TIMEOUT_S));
    assert_true(hears("WATCHDOG=1", LIVE_TIMEOUT_S));
}

static void without_realtime_or_memlock_rights_it_warns_once_and_runs(void **state)
{
    (void)state;
    const char *wrapper[] = { "prlimit",
                              "--rtprio=0",
                              "--memlock=65536",
                              "setpriv",
                              "--bounding-set=-sys_nice,-ipc_lock,-sys_resource",
                              NULL };
    if (geteuid() != 0)
        wrapper[3] = NULL;
    struct server *jack = server_start_realtime(48000, 1024);
    struct daemon *d = daemon_new(RIG);
    daemon_launch_under(d, wrapper, NULL);
    wait_until(strstr(file_text(d->log_path), "no realtime priority"));
    server_stop(jack);
    wait_until(daemon_says(d, "jack", "waiting"));
    server_start(48000, 1024);
    struct probe *p = take_open_probe();
    daemon_settle(d);
    probe_wire(p, 0, "a");
    assert_near(cabs(take_response(p, 0, 48000, 1000) + 1), 0, 1e-6);
    wait_until(!daemon_says(d, "jack_load", "0.00") || !daemon_says(d, "load", "0.00"));
    assert_string_equal(daemon_status(d, "realtime"), "no");
    assert_int_equal(text_count(file_text(d->log_path), "realtime"), 1);
    assert_int_equal(text_count(file_text(d->log_path), "memory is not locked"), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        live_test(usage_errors_exit_with_2),
        live_test(a_bad_config_exits_with_1_and_names_its_line),
        live_test(it_is_ready_without_jack_and_after_every_reload),
        live_test(the_watchdog_goes_hungry_while_the_audio_is_stalled),
        live_test(without_realtime_or_memlock_rights_it_warns_once_and_runs),
    };
    live_test_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
