/* The web server and the announcements beyond loopback. This program makes its own network, host name and
 * /run, and starts its own D-Bus and avahi-daemon there, so nothing reaches the machine's. */
#include "tests/support/live.h"

#include <arpa/inet.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mount.h>
#include <unistd.h>

#define RACK "10.78.0.1"
#define RACK_2 "10.78.9.1"
#define TABLET "10.78.1.2"
#define STRANGER "10.78.2.3"
#define ALLOW "allow = 10.78.1.0/24\n"

static bool has_namespace;
static pid_t bus, avahi;

static bool enter_namespace(void)
{
    if (unshare(CLONE_NEWNET | CLONE_NEWNS | CLONE_NEWUTS) ||
        mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) || mount("tmpfs", "/run", "tmpfs", 0, NULL) ||
        sethostname("rack", 4))
        return false;
    setenv("PATH", text_of("%s:/usr/sbin", getenv("PATH")), 1);
    setenv("DBUS_SYSTEM_BUS_ADDRESS", text_of("unix:path=%s", scratch_path("bus")), 1);
    return shell_run(NULL,
                     "ip link set lo up && ip link add here type veth peer name there && "
                     "ip address add " RACK "/24 dev here && ip link set here up && ip link set there up && "
                     "for a in " RACK_2 " " TABLET " " STRANGER
                     "; do ip address add $a/32 dev lo || exit; done") == 0;
}

static void configure(struct daemon *d, const char *host, const char *more)
{
    file_put(d->config_path,
             text_of("[daemon]\nfeedback = no\nlisten = %s:%d\n%s[channel a]\n", host, d->port, more));
}

static struct daemon *start(const char *host, const char *more)
{
    if (!has_namespace)
        skip();
    struct daemon *d = daemon_new("");
    const size_t before = strlen(file_text(d->log_path));
    configure(d, host, more);
    d->pid =
        process_start((const char *[]){ built_program("allpassd"), "-c", d->config_path, NULL }, d->log_path);
    wait_until(strstr(file_text(d->log_path) + before, "waiting for a JACK server"));
    return d;
}

/* A socket, or -1 if nothing listens there. */
static int connect_from(const char *from, const char *to, int port)
{
    struct sockaddr_in local = { AF_INET }, remote = { AF_INET, htons((uint16_t)port) };
    inet_pton(AF_INET, from, &local.sin_addr);
    inet_pton(AF_INET, to, &remote.sin_addr);
    const int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ (time_t)LIVE_TIMEOUT_S },
               sizeof(struct timeval));
    assert_int_equal(bind(fd, (struct sockaddr *)&local, sizeof local), 0);
    if (connect(fd, (struct sockaddr *)&remote, sizeof remote) == 0)
        return fd;
    close(fd);
    return -1;
}

enum { NOT_LISTENING = -1, NO_ANSWER = 0 };

static int status_of(int fd, const char *request)
{
    char answer[1024] = "";
    if (fd < 0)
        return NOT_LISTENING;
    send(fd, request, strlen(request), MSG_NOSIGNAL);
    return recv(fd, answer, sizeof answer - 1, 0) > 0 ? (int)strtol(answer + strlen("HTTP/1.1"), NULL, 10)
                                                      : NO_ANSWER;
}

static int get(const char *from, const char *to, int port)
{
    const int fd = connect_from(from, to, port),
              status = status_of(fd, "GET /?HOST_INFO HTTP/1.1\r\nHost: rack.local\r\n\r\n");
    if (fd >= 0)
        close(fd);
    return status;
}

static void it_binds_the_address_that_it_was_given_and_no_other(void **state)
{
    (void)state;
    const char *const hosts[] = { "127.0.0.1", RACK };
    for (size_t i = 0; i < 2; i++) {
        struct daemon *d = start(hosts[i], ALLOW);
        wait_until(get(TABLET, hosts[i], d->port) == 200);
        assert_int_equal(get(TABLET, RACK_2, d->port), NOT_LISTENING);
        assert_int_equal(get(TABLET, hosts[1 - i], d->port), NOT_LISTENING);
        const char *sockets;
        shell_run(&sockets, "ss -Hltn 'sport = %d' | awk '{print $4}'", d->port);
        assert_string_equal(sockets, text_of("%s:%d\n", hosts[i], d->port));
    }
}

static void allow_holds_for_http_and_a_reload_shuts_out_who_is_in(void **state)
{
    (void)state;
    const char *const hosts[] = { "0.0.0.0", "[::]" };
    for (size_t i = 0; i < (access("/proc/net/if_inet6", F_OK) ? 1U : 2U); i++) {
        struct daemon *d = start(hosts[i], ALLOW);
        wait_until(get(TABLET, RACK, d->port) == 200);
        assert_int_equal(get("127.0.0.1", RACK, d->port), 200);
        assert_int_equal(get(STRANGER, RACK, d->port), NO_ANSWER);
        assert_contains(file_text(d->log_path), STRANGER);

        const int fd = connect_from(TABLET, RACK, d->port);
        assert_int_equal(
            status_of(fd, "GET / HTTP/1.1\r\nHost: rack\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
                          "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"),
            101);
        configure(d, hosts[i], "allow = " STRANGER "\n");
        kill(d->pid, SIGHUP);
        char byte;
        wait_until(recv(fd, &byte, 1, MSG_DONTWAIT) == 0);
        close(fd);
        assert_int_equal(get(TABLET, RACK, d->port), NO_ANSWER);
        assert_int_equal(get(STRANGER, RACK, d->port), 200);
    }
}

static void start_bus(void)
{
    file_put(scratch_path("bus.conf"),
             text_of("<busconfig><listen>unix:path=%s</listen><policy context='default'><allow own='*'/>"
                     "<allow send_destination='*'/><allow receive_sender='*'/></policy></busconfig>",
                     scratch_path("bus")));
    unlink(scratch_path("bus"));
    bus = process_start(
        (const char *[]){ "dbus-daemon", "--nofork", "--config-file", scratch_path("bus.conf"), NULL },
        scratch_path("bus.log"));
    wait_until(access(scratch_path("bus"), F_OK) == 0);
}

static void start_avahi(void)
{
    file_put(scratch_path("avahi.conf"),
             "[server]\nuse-ipv6=no\nallow-interfaces=here\n[wide-area]\nenable-wide-area=no\n");
    avahi = process_start((const char *[]){ "avahi-daemon", "--no-drop-root", "--no-chroot", "--no-rlimits",
                                            "-f", scratch_path("avahi.conf"), NULL },
                          scratch_path("avahi.log"));
}

static void stop(pid_t *pid)
{
    if (*pid) {
        kill(*pid, SIGCONT);
        kill(*pid, SIGTERM);
        process_wait(*pid);
    }
    *pid = 0;
}

static int tear_down(void **state)
{
    stop(&avahi);
    stop(&bus);
    return live_test_teardown(state);
}

static const char *browse(const char *type)
{
    const char *services;
    shell_run(&services, "timeout 10 avahi-browse --parsable --resolve --terminate %s", type);
    return services;
}

static bool is_announced(const struct daemon *d, const char *type)
{
    return strstr(browse(type), text_of(";rack.local;" RACK ";%d;", d->port));
}

static void it_announces_itself_when_avahi_comes_and_when_it_comes_back(void **state)
{
    (void)state;
    struct daemon *d = start("0.0.0.0", ALLOW), *local = start("127.0.0.1", "name = local\n");
    wait_until(strstr(file_text(d->log_path), "Avahi is not running"));
    assert_int_equal(get(TABLET, RACK, d->port), 200);
    start_bus();
    start_avahi();
    wait_until(is_announced(d, "_osc._udp"));
    assert_true(is_announced(d, "_oscjson._tcp"));

    struct daemon *twin = start("0.0.0.0", ALLOW "web = no\n");
    wait_until(strstr(file_text(twin->log_path), "announced as \"allpassd on rack #2\""));
    stop(&avahi);
    start_avahi();
    wait_until(is_announced(d, "_oscjson._tcp"));
    wait_until(is_announced(twin, "_osc._udp"));
    assert_false(is_announced(twin, "_oscjson._tcp"));
    assert_false(is_announced(local, "_osc._udp"));

    configure(twin, "0.0.0.0", ALLOW);
    kill(twin->pid, SIGHUP);
    wait_until(is_announced(twin, "_oscjson._tcp"));
    assert_int_equal(daemon_stop(d), 0);
    wait_until(!is_announced(d, "_osc._udp"));
}

static void a_frozen_avahi_holds_up_neither_answers_nor_the_exit(void **state)
{
    (void)state;
    if (!has_namespace)
        skip();
    unlink(scratch_path("avahi.log"));
    start_bus();
    start_avahi();
    wait_until(strstr(file_text(scratch_path("avahi.log")), "Server startup complete"));
    kill(avahi, SIGSTOP);
    const double started = seconds_now();
    struct daemon *d = start("0.0.0.0", ALLOW);
    apctl_ok(d, "set a/gain -3");
    assert_int_equal(get(TABLET, RACK, d->port), 200);
    assert_int_equal(daemon_stop(d), 0);
    assert_at_most(seconds_now() - started, 20); /* A call that waited for Avahi would take 25 s. */
}

int main(void)
{
    live_test_init();
    has_namespace = enter_namespace();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(it_binds_the_address_that_it_was_given_and_no_other, tear_down),
        cmocka_unit_test_teardown(allow_holds_for_http_and_a_reload_shuts_out_who_is_in, tear_down),
        cmocka_unit_test_teardown(it_announces_itself_when_avahi_comes_and_when_it_comes_back, tear_down),
        cmocka_unit_test_teardown(a_frozen_avahi_holds_up_neither_answers_nor_the_exit, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
