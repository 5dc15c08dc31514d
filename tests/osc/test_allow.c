/* `listen` and `allow` with several addresses, all inside a network namespace that this program makes. */
#include "tests/osc/rig.h"

#include <sched.h>
#include <signal.h>
#include <unistd.h>

#define RACK "10.77.0.1"
#define RACK_2 "10.77.9.1"
#define TABLET "10.77.1.2"
#define STRANGER "10.77.2.3"
#define RACK_V6 "fd77::1"
#define TABLET_V6 "fd77:1::2"
#define STRANGER_V6 "fd77:2::3"
#define ALLOW "allow = 10.77.1.0/24, fd77:1::/32\n"

static bool has_namespace, has_ipv6;
static struct daemon *d;
static int feedback_port;

static void enter_namespace(void)
{
    has_namespace =
        unshare(CLONE_NEWNET) == 0 &&
        shell_run(NULL, "PATH=$PATH:/usr/sbin; ip link set lo up && for a in " RACK " " RACK_2 " " TABLET
                        " " STRANGER "; do ip address add $a/32 dev lo || exit; done") == 0;
    has_ipv6 = has_namespace &&
               shell_run(NULL, "PATH=$PATH:/usr/sbin; for a in " RACK_V6 " " TABLET_V6 " " STRANGER_V6
                               "; do ip address add $a/128 dev lo nodad || exit; done") == 0;
}

static void write_config(const char *host, const char *allow)
{
    file_put(d->config_path, text_of("[daemon]\nweb = no\nfeedback = %d\nlisten = %s:%d\n%s" CHANNELS,
                                     feedback_port, host, d->port, allow));
}

static void start(const char *host)
{
    d = daemon_new("");
    feedback_port = free_port();
    write_config(host, ALLOW);
    daemon_launch(d, NULL);
}

static void check_allow(const char *rack, const char *tablet, const char *stranger)
{
    struct controller *in = controller_open_at(tablet, 0, rack, d->port);
    struct controller *out = controller_open_at(stranger, 0, rack, d->port);
    controller_send(in, "/ch/left/gain", "s", "-3");
    controller_send(out, "/ch/left/gain", "i", -9);
    controller_send(out, "/ch/left/gain", "i", 999);
    controller_send(out, "/status", "");
    controller_send(out, "/subscribe", "");
    assert_value(in, "/ch/left/gain", -3);
    assert_true(daemon_says(d, "subscribers", "0"));
    controller_listen(out, 0);
    assert_int_equal(out->n_heard, 0);
    assert_contains(file_text(d->log_path), stranger);
}

static void a_sender_outside_allow_gets_no_effect_and_no_answer(void **state)
{
    (void)state;
    if (!has_namespace)
        skip();
    start("0.0.0.0");
    check_allow(RACK, TABLET, STRANGER);
    check_allow(RACK_2, TABLET, STRANGER);
}

static void the_ipv6_wildcard_serves_both_families(void **state)
{
    (void)state;
    if (!has_ipv6)
        skip();
    start("[::]");
    check_allow(RACK_V6, TABLET_V6, STRANGER_V6);
    check_allow(RACK_2, TABLET, STRANGER);
    assert_int_equal(shell_run(NULL, "%s -H '[::1]:%d' status", built_program("apctl"), d->port), 0);
}

static void a_daemon_on_loopback_cannot_be_reached_at_another_address(void **state)
{
    (void)state;
    if (!has_namespace)
        skip();
    start("127.0.0.1");
    assert_int_equal(shell_run(NULL, "%s -H " RACK ":%d status", built_program("apctl"), d->port), 3);
}

static void feedback_reaches_a_tablet_until_allow_drops_it(void **state)
{
    (void)state;
    if (!has_namespace)
        skip();
    start("0.0.0.0");
    struct controller *finger = controller_open_at(TABLET, 0, RACK_2, d->port);
    struct controller *ear = controller_open_at(TABLET, feedback_port, RACK_2, d->port);
    controller_send(finger, "/ch/left/mute", "f", 1.0);
    controller_await(ear, "/label/right/eq/freq");
    controller_send(finger, "/subscribe", "i", d->port); /* Here the tablet's address is the daemon's too. */
    assert_error(finger, "/subscribe", "own");
    write_config("0.0.0.0", "allow = " STRANGER "\n");
    kill(d->pid, SIGHUP);
    wait_until(daemon_says(d, "subscribers", "0"));
}

static void a_dump_crosses_a_network_in_small_pages(void **state)
{
    (void)state;
    if (!has_namespace)
        skip();
    d = daemon_new("");
    const char *head = text_of(NO_FEEDBACK "listen = 0.0.0.0:%d\n" ALLOW, d->port);
    file_put(d->config_path, config_of_size(head, 16, 64));
    daemon_launch(d, NULL);
    const char *far;
    assert_int_equal(shell_run(&far, "%s -H " TABLET ":%d dump", built_program("apctl"), d->port), 0);
    assert_string_equal(far, apctl_ok(d, "dump"));

    struct controller *c = controller_open_at(TABLET, 0, RACK, d->port);
    static struct bytes b;
    bytes_bundle(&b, 0);
    bytes_add_message(&b, "/request", "i", 1);
    bytes_add_message(&b, "/rig/dump", "");
    controller_send_bytes(c, &b);
    assert_at_most((double)strlen(controller_await(c, "/done")->texts[3]), 1200);
}

int main(void)
{
    live_test_init();
    enter_namespace();
    const struct CMUnitTest tests[] = {
        osc_test(a_sender_outside_allow_gets_no_effect_and_no_answer),
        osc_test(the_ipv6_wildcard_serves_both_families),
        osc_test(a_daemon_on_loopback_cannot_be_reached_at_another_address),
        osc_test(feedback_reaches_a_tablet_until_allow_drops_it),
        osc_test(a_dump_crosses_a_network_in_small_pages),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
