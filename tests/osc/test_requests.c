/* Acknowledged requests, by hand and from apctl through a relay that loses and repeats packets. */
#include "tests/osc/rig.h"

#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static struct daemon *d;
static struct bytes b;

static void begin(int id)
{
    bytes_bundle(&b, 0);
    bytes_add_message(&b, "/request", "i", id);
}

static void a_repeated_request_acts_once_and_is_answered_alike(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    struct controller *c = controller_open(d->port), *other = controller_open(d->port);
    begin(7);
    bytes_add_message(&b, "/ch/left/gain", "");
    bytes_add_message(&b, "/nudge/left/gain", "i", -1);
    for (int i = 0; i < 3; i++) {
        controller_send_bytes(c, &b);
        const struct heard *h = controller_await(c, "/done");
        assert_near(h->numbers[0], 7, 0);
        assert_string_equal(h->texts[3], "-1 dB\n");
    }
    controller_send_bytes(other, &b);
    assert_string_equal(controller_await(other, "/done")->texts[3], "-2 dB\n");

    begin(8);
    bytes_add_message(&b, "/ch/left/gain", "i", 0);
    bytes_add_message(&b, "/ping", "");
    for (int i = 0; i < 2; i++) {
        controller_send_bytes(c, &b);
        const struct heard *h = controller_await(c, "/failed");
        assert_string_equal(h->texts[1], "/ping");
        assert_contains(h->texts[2], "unknown address");
    }
    assert_value(c, "/ch/left/gain", -2);
}

static void a_slow_design_is_acknowledged_at_its_end_and_holds_up_nobody(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    struct controller *c = controller_open(d->port);
    begin(1);
    bytes_add_message(&b, "/stage/add", "ss", "left/room", "phase-eq curve=\"100:4 1000:1 10000:2\"");
    kill(d->pid, SIGSTOP); /* So that all three are read before the design can end. */
    controller_send_bytes(c, &b);
    controller_send_bytes(c, &b);
    controller_send(c, "/ch/left/gain", "");
    kill(d->pid, SIGCONT);
    controller_await(c, "/busy");
    controller_await(c, "/ch/left/gain");
    controller_await(c, "/done");
    assert_contains(apctl_ok(d, "list left"), "phase-eq");
}

static void the_pages_of_an_answer_are_of_one_moment(void **state)
{
    (void)state;
    d = daemon_start(config_of_size(NO_FEEDBACK, 64, 32));
    const char *before = apctl_ok(d, "dump");
    struct controller *c = controller_open(d->port);
    begin(1);
    bytes_add_message(&b, "/rig/dump", "");
    controller_send_bytes(c, &b);
    size_t offset = 0, pages = 0;
    for (; offset < strlen(before); pages++) {
        const struct heard *h = controller_await(c, "/done");
        assert_near(h->numbers[1], (double)strlen(before), 0);
        assert_near(h->numbers[2], (double)offset, 0);
        assert_memory_equal(h->texts[3], before + offset, strlen(h->texts[3]));
        offset += strlen(h->texts[3]);
        controller_send(c, "/nudge/*/*/freq", "i", 1000);
        controller_send(c, "/more", "ii", 1, (int)offset);
    }
    assert_true(pages > 1);
    controller_send(c, "/more", "ii", 2, 0);
    assert_contains(controller_await(c, "/failed")->texts[2], "no longer kept");
    controller_send(c, "/rig/dump", "");
    assert_error(c, "/rig/dump", "/request");
}

/* Runs apctl through a relay that sends each request twice, and loses the first answers and every third
 * after. */
static const char *apctl_through_bad_link(const char *command, const char *argument)
{
    const int port = free_port(), near = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    struct sockaddr_in client = { AF_INET, htons((uint16_t)port), { htonl(INADDR_LOOPBACK) } };
    assert_int_equal(bind(near, (struct sockaddr *)&client, sizeof client), 0);
    struct controller *far = controller_open(d->port);
    const char *output = scratch_path(command);
    const char *argv[] = { built_program("apctl"), "-H", text_of(":%d", port), command, argument, NULL };
    const pid_t pid = process_start(argv, output);
    const double deadline = seconds_now() + LIVE_TIMEOUT_S;
    int answers = 0;
    for (siginfo_t ended = { 0 }; !ended.si_pid;
         waitid(P_PID, (id_t)pid, &ended, WEXITED | WNOHANG | WNOWAIT)) {
        require(seconds_now() < deadline, "apctl %s never ended", command);
        poll((struct pollfd[]){ { near, POLLIN }, { far->fd, POLLIN } }, 2, 10);
        ssize_t size = recvfrom(near, b.data, sizeof b.data, MSG_DONTWAIT, (struct sockaddr *)&client,
                                &(socklen_t){ sizeof client });
        for (int i = 0; size > 0 && i < 2; i++)
            send(far->fd, b.data, (size_t)size, 0);
        size = recv(far->fd, b.data, sizeof b.data, MSG_DONTWAIT);
        if (size > 0 && ++answers > 3 && answers % 3)
            sendto(near, b.data, (size_t)size, 0, (struct sockaddr *)&client, sizeof client);
    }
    close(near);
    assert_int_equal(process_wait(pid), 0);
    return file_text(output);
}

static void apctl_works_over_a_link_that_loses_and_repeats(void **state)
{
    (void)state;
    d = daemon_start(config_of_size(NO_FEEDBACK, 64, 64));
    apctl_through_bad_link("remove", "c0/s0");
    apctl_through_bad_link("save", "once");
    assert_string_equal(file_text(text_of("%s/presets/once.conf.bak", d->folder)), "");
    const char *dump = apctl_through_bad_link("dump", NULL);
    assert_int_equal(text_count(dump, "\nstage "), 64 * 64 - 1);
    assert_string_equal(dump, apctl_ok(d, "dump"));
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        osc_test(a_repeated_request_acts_once_and_is_answered_alike),
        osc_test(a_slow_design_is_acknowledged_at_its_end_and_holds_up_nobody),
        osc_test(the_pages_of_an_answer_are_of_one_moment),
        osc_test(apctl_works_over_a_link_that_loses_and_repeats),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
