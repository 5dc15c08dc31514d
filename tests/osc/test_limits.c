/* Damaged, oversized and costly packets, and floods, over real UDP. */
#include "tests/osc/rig.h"

#include <netinet/in.h>
#include <signal.h>

static struct daemon *d;
static struct bytes b, inner;

static struct controller *start(const char *config)
{
    d = daemon_start(config);
    return controller_open(d->port);
}

static void a_packet_cut_anywhere_changes_nothing_and_the_log_stays_short(void **state)
{
    (void)state;
    struct controller *c = start(NO_FEEDBACK CHANNELS);
    bytes_message(&inner, "/ch/left/gain", "d", -3.0);
    bytes_bundle(&b, 0);
    bytes_add(&b, &inner);
    const double began = seconds_now();
    for (int round = 0; round < 20; round++)
        for (struct bytes *whole = &b; whole; whole = whole == &b ? &inner : NULL) {
            const size_t size = whole->size;
            for (whole->size = 0; whole->size < size; whole->size++)
                controller_send_bytes(c, whole);
            assert_value(c, "/ch/left/gain", 0);
        }
    assert_contains(controller_last(c, "/error")->texts[1], "cut short");
    assert_at_most((double)text_count(file_text(d->log_path), "from 127.0.0.1"),
                   22 + (seconds_now() - began));
}

static void sizes_that_lie_and_blobs_are_refused(void **state)
{
    (void)state;
    struct controller *c = start(NO_FEEDBACK CHANNELS);
    static const uint32_t sizes[] = { 0, 3, 0x7ffffffc, 0xfffffffc };
    for (size_t i = 0; i < 4; i++) {
        bytes_bundle(&b, 0);
        bytes_add_message(&b, "/ch/left/gain", "i", -3);
        memcpy(b.data + 16, &(uint32_t){ htonl(sizes[i]) }, 4);
        controller_send_bytes(c, &b);
        assert_error(c, "#bundle", "cut short");
    }
    b.size = 20;
    memcpy(b.data, "/ch/left/gain\0\0\0,b\0", b.size);
    controller_send_bytes(c, &b);
    assert_error(c, "/ch/left/gain", "neither a number");
    assert_value(c, "/ch/left/gain", 0);
}

static void nest(int depth, int gain)
{
    bytes_message(&b, "/ch/left/gain", "i", gain);
    while (depth--) {
        inner = b;
        bytes_bundle(&b, 0);
        bytes_add(&b, &inner);
    }
}

static void bundles_nest_eight_deep_and_no_deeper(void **state)
{
    (void)state;
    struct controller *c = start(NO_FEEDBACK CHANNELS);
    nest(8, -8);
    controller_send_bytes(c, &b);
    for (int depth = 9; depth < 3000; depth *= 18) {
        nest(depth, -9);
        controller_send_bytes(c, &b);
        assert_error(c, "#bundle", "more than 8 deep");
    }
    assert_value(c, "/ch/left/gain", -8);
}

static void a_time_tag_is_not_waited_for(void **state)
{
    (void)state;
    struct controller *c = start(NO_FEEDBACK CHANNELS);
    bytes_bundle(&b, UINT32_MAX);
    bytes_add_message(&b, "/ch/left/gain", "i", -4);
    controller_send_bytes(c, &b);
    assert_value(c, "/ch/left/gain", -4);
}

static const char *repeated(const char *part, size_t times)
{
    static char text[BYTES_SIZE];
    for (char *end = text; times--;)
        end = stpcpy(end, part);
    return text;
}

static void oversized_messages_and_bundles_are_refused_with_the_limit(void **state)
{
    (void)state;
    struct controller *c = start(NO_FEEDBACK CHANNELS);
    controller_send(c, "/ch/left/label", "s", repeated("x", 65000));
    assert_error(c, "/ch/left/label", "255");
    const char *address = text_of("/ch/%s/gain", repeated("x", 65000));
    controller_send(c, address, "i", 0);
    assert_error(c, address, "longer than 1024");
    bytes_bundle(&b, 0);
    for (int i = 0; i <= 4096; i++)
        bytes_add_message(&b, "/a", "");
    controller_send_bytes(c, &b);
    assert_error(c, "#bundle", "more than 4096 messages");
}

static void costly_patterns_are_refused_and_useful_ones_reach_the_whole_rig(void **state)
{
    (void)state;
    struct controller *c = start(config_of_size(NO_FEEDBACK, 256, 64));
    const char *address = text_of("/ch/%sZ/gain", repeated("*?", 100));
    controller_send(c, address, "i", -1);
    assert_error(c, address, "no path matches");
    address = text_of("/ch/*/%s*/freq", repeated("{,s}", 200));
    controller_send(c, address, "i", 50);
    assert_error(c, address, "limit on work");
    bytes_bundle(&b, 0);
    for (int i = 0; i < 2000; i++)
        bytes_add_message(&b, "/ch/*/*/freq", "i", 50);
    controller_send_bytes(c, &b);
    assert_error(c, "/ch/*/*/freq", "limit on work");
    controller_send(c, "/ch/*/*/*", "");
    assert_error(c, "/ch/*/*/*", "4096 values");
    assert_value(c, "/ch/c0/s0/freq", 100);

    apctl_ok(d, "set '*/*/freq' '1.5 kHz' '*/*/q' 2");
    assert_value(c, "/ch/c255/s63/freq", 1500);
    assert_int_equal(text_count(apctl_ok(d, "get '*/*/q'"), "2\tc"), 256 * 64);
}

static void after_a_flood_each_value_is_the_last_one_sent(void **state)
{
    (void)state;
    enum { CHANNEL_COUNT = 32, ROUNDS = 500 };
    struct controller *c = start(config_of_size(NO_FEEDBACK, CHANNEL_COUNT, 4));
    struct controller *listener = controller_open(d->port);
    controller_send(listener, "/subscribe", "");
    for (int round = 1; round <= ROUNDS; round++) {
        for (int i = 0; i < CHANNEL_COUNT; i++)
            controller_send(c, text_of("/ch/c%d/s3/freq", i), "i", round + i);
        if (round % 4 == 0) { /* So that no buffer overflows, however slow the machine. */
            controller_ask(c, "/ch/c0/gain");
            controller_listen(listener, 0);
        }
    }
    for (int i = 0; i < CHANNEL_COUNT; i++) {
        const char *address = text_of("/ch/c%d/s3/freq", i);
        assert_value(c, address, ROUNDS + i);
        wait_until((controller_listen(listener, 0), controller_last(listener, address)) &&
                   controller_last(listener, address)->numbers[0] == ROUNDS + i);
    }
}

static void packets_that_overflow_the_buffer_are_counted(void **state)
{
    (void)state;
    struct controller *c = start(NO_FEEDBACK CHANNELS);
    assert_true(daemon_says(d, "osc_dropped", "0"));
    bytes_message(&b, "/noise", "s", repeated("x", 60000));
    kill(d->pid, SIGSTOP);
    for (int i = 0; i < 600; i++)
        controller_send_bytes(c, &b);
    kill(d->pid, SIGCONT);
    assert_at_least(strtod(daemon_status(d, "osc_dropped"), NULL), 1);
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        osc_test(a_packet_cut_anywhere_changes_nothing_and_the_log_stays_short),
        osc_test(sizes_that_lie_and_blobs_are_refused),
        osc_test(bundles_nest_eight_deep_and_no_deeper),
        osc_test(a_time_tag_is_not_waited_for),
        osc_test(oversized_messages_and_bundles_are_refused_with_the_limit),
        osc_test(costly_patterns_are_refused_and_useful_ones_reach_the_whole_rig),
        osc_test(after_a_flood_each_value_is_the_last_one_sent),
        osc_test(packets_that_overflow_the_buffer_are_counted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
