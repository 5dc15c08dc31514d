/* Two JACK servers joined by zita-njbridge over loopback, as docs/network.md joins two machines. A tone goes
 * through a daemon on the near server, over the bridge, through a daemon on the far one, and back. */
#include "tests/support/live.h"

#include <complex.h>
#include <signal.h>
#include <stdio.h>

enum { RATE_HZ = 48000, PERIOD = 1024, TONE_HZ = 500, CYCLE = RATE_HZ / TONE_HZ, MAX_CHILDREN = 5 };

static pid_t children[MAX_CHILDREN];
static size_t n_children;

/* Under the usual 8 MB memlock limit zita locks its memory, and then cannot make threads. Under this one it
 * runs unlocked. */
static void start(const char *command)
{
    const char *argv[] = { "sh", "-c", text_of("ulimit -l 512; exec %s", command), NULL };
    children[n_children++] = process_start(argv, scratch_path("network.log"));
}

/* In reverse, so that the far server outlives its clients. */
static int stop_all(void **state)
{
    while (n_children) {
        kill(children[--n_children], SIGINT);
        process_wait(children[n_children]);
    }
    fputs(file_text(scratch_path("network.log")), stdout);
    return live_test_teardown(state);
}

/* Clients of one name on two servers share a socket's path while they open, so every name here differs. */
static void bridge(const char *name, const char *from, const char *to)
{
    const int port = free_port();
    start(text_of("zita-n2j --jserv %s --jname %s-rx --chan 1,2 --buff 100 127.0.0.1 %d", to, name, port));
    start(text_of("zita-j2n --jserv %s --jname %s-tx --chan 2 --float 127.0.0.1 %d", from, name, port));
}

/* The bridge delays both channels alike by an amount of its own, so the measure is the angle between them.
 * NaN unless the whole tone comes back on both, as it does not until the bridge has locked. */
static double degrees_between(struct probe *p)
{
    enum { FRAMES = RATE_HZ, MEASURED = 20 * CYCLE };
    static float tone[CYCLE], heard[2][FRAMES];
    for (size_t n = 0; n < CYCLE; n++)
        tone[n] = (float)(0.5 * sin(2 * M_PI * (double)n / CYCLE));
    probe_start_loop(p, (const float *[]){ tone, tone }, CYCLE, (float *[]){ heard[0], heard[1] }, FRAMES);
    probe_wait(p);
    double complex level[2] = { 0 };
    for (size_t c = 0; c < 2; c++) {
        for (size_t n = FRAMES - MEASURED; n < FRAMES; n++)
            level[c] += heard[c][n] * cexp(-2 * M_PI * I * (double)n / CYCLE) * 2 / MEASURED;
        if (fabs(cabs(level[c]) - 0.5) > 0.01)
            return NAN;
    }
    return carg(level[0] / level[1]) * 180 / M_PI;
}

static void apctl_steers_a_daemon_on_each_side_of_the_bridge(void **state)
{
    (void)state;
    /* zita-n2j exits if it has no realtime rights. */
    if (live_test_on_pipewire() || shell_run(NULL, "chrt -f 80 true") != 0)
        skip();
    const char *near_server = getenv("JACK_DEFAULT_SERVER");
    char far_server[64];
    snprintf(far_server, sizeof far_server, "%s-far", near_server);
    /* The bridge follows both servers' clocks, and loses its lock if they are late. */
    server_start_realtime(RATE_HZ, PERIOD);
    start(text_of("jackd -n %s -R -P70 -p 128 -d dummy -r %d -p %d", far_server, RATE_HZ, PERIOD));
    struct daemon *near = daemon_start("[channel a]\noutput = out-tx:in_1\nstage wait = delay time=0\n"
                                       "[channel b]\noutput = out-tx:in_2\n");
    struct daemon *far = daemon_new("[daemon]\nname = far\n"
                                    "[channel a]\ninput = out-rx:out_1\noutput = back-tx:in_1\n"
                                    "[channel b]\ninput = out-rx:out_2\noutput = back-tx:in_2\n");
    daemon_launch(far, (const char *[]){ "--server", far_server, NULL });
    daemon_settle(far);
    bridge("out", near_server, far_server);
    bridge("back", far_server, near_server);

    struct probe *p = probe_open(2, 2);
    probe_connect(p, "player:out_0", "allpassd:a_in");
    probe_connect(p, "player:out_1", "allpassd:b_in");
    probe_connect(p, "back-rx:out_1", "recorder:in_0");
    probe_connect(p, "back-rx:out_2", "recorder:in_1");
    wait_until(fabs(degrees_between(p)) < 0.1);

    apctl_ok(near, "set a/wait/time %dsmp", CYCLE / 12);
    wait_until(fabs(degrees_between(p) + 30) < 0.1);
    apctl_ok(far, "add a/lag allpass1 freq=%d", TONE_HZ);
    wait_until(fabs(degrees_between(p) + 30 + 90) < 0.1);
    assert_int_equal(daemon_stop(far), 0);
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(apctl_steers_a_daemon_on_each_side_of_the_bridge, stop_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
