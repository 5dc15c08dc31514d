/* What the OSC server forgets with time. It runs in this process, on a clock that only the test moves. */
#include "conf/config.h"
#include "daemon/live_setup.h"
#include "daemon/osc/osc.h"
#include "tests/osc/rig.h"

#include <ev.h>
#include <time.h>

static _Atomic time_t now_s = 1000;
static struct live *live;
static struct osc *osc;
static struct bytes b;
static size_t states_heard, failures_heard;

/* Takes the place of the C library's. */
int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    (void)clock_id;
    *tp = (struct timespec){ .tv_sec = now_s };
    return 0;
}

static void hear(void *context, const struct osc_peer *to, const void *packet, size_t size)
{
    (void)context, (void)to;
    states_heard += memmem(packet, size, "/label/right/fx/bypass", sizeof "/label/right/fx/bypass") != NULL;
    failures_heard += !strcmp(packet, "/failed");
}

static void send_packet(void)
{
    static const struct osc_transport transport = { hear, NULL, 1200 };
    const struct osc_peer peer = { &transport,
                                   .remote = { AF_INET6, htons(5000), 0, IN6ADDR_LOOPBACK_INIT } };
    osc_dispatch(osc, &peer, b.data, b.size);
}

static void send_message(const char *address, const char *types)
{
    bytes_message(&b, address, types);
    send_packet();
}

static void pass(time_t seconds)
{
    now_s += seconds;
    ev_run(live_loop(live), EVRUN_NOWAIT);
}

static void find_subscribers(void *count, const char *key, const char *value)
{
    if (!strcmp(key, "subscribers"))
        *(long *)count = strtol(value, NULL, 10);
}

static long subscribers(void)
{
    long count = -1;
    live_status(live, find_subscribers, &count);
    return count;
}

static int start(void **state)
{
    static struct config config;
    struct error err;
    require(config_parse(&config, "rig.conf", CHANNELS, strlen(CHANNELS), READ_CONFIG, DEFAULT_RATE_HZ, &err),
            "%s", err.text);
    live = live_new(*state = ev_loop_new(0), &config, &err);
    require(live, "%s", err.text);
    osc = osc_new(live);
    states_heard = failures_heard = 0;
    return 0;
}

static int stop(void **state)
{
    live_finish(live);
    osc_stop(osc);
    live_free(live);
    ev_loop_destroy(*state);
    return 0;
}

static void a_subscription_lasts_twelve_hours_from_any_packet(void **state)
{
    (void)state;
    send_message("/subscribe", "");
    pass(11 * 3600);
    send_message("/ping", "");
    pass(11 * 3600);
    assert_int_equal(subscribers(), 1);
    pass(3601);
    assert_int_equal(subscribers(), 0);
}

static void a_watcher_that_falls_silent_is_dropped_soon(void **state)
{
    (void)state;
    send_message("/watch", "");
    assert_int_equal(subscribers(), 1);
    pass(31);
    assert_int_equal(subscribers(), 0);
}

static void a_tablet_that_wakes_gets_the_whole_state_again(void **state)
{
    (void)state;
    for (int touches = 0; touches < 3; touches++) {
        send_message("/fader/left/mute", "T");
        pass(10);
        assert_int_equal(states_heard, 1);
    }
    pass(60);
    send_message("/fader/left/mute", "T");
    pass(1);
    assert_int_equal(states_heard, 2);
}

static void request_a_nudge(int id)
{
    bytes_bundle(&b, 0);
    bytes_add_message(&b, "/request", "i", id);
    bytes_add_message(&b, "/nudge/left/eq/freq", "f", 0.125);
    send_packet();
}

static double nudges_made(void)
{
    return (live_rig(live)->channels[0].stages[1].values[0].number - 85) / 0.125;
}

static void a_request_is_remembered_for_ten_seconds_however_many_follow(void **state)
{
    (void)state;
    int sent = 0;
    while (!failures_heard) {
        request_a_nudge(sent++);
        require(sent < 150000, "requests are not bounded");
    }
    pass(9);
    assert_at_least(sent, 90000);
    request_a_nudge(0);
    assert_near(nudges_made(), sent - 1, 0);
    pass(11);
    request_a_nudge(0);
    assert_near(nudges_made(), sent, 0);
}

#define ageing_test(name) cmocka_unit_test_setup_teardown(name, start, stop)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ageing_test(a_subscription_lasts_twelve_hours_from_any_packet),
        ageing_test(a_watcher_that_falls_silent_is_dropped_soon),
        ageing_test(a_tablet_that_wakes_gets_the_whole_state_again),
        ageing_test(a_request_is_remembered_for_ten_seconds_however_many_follow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
