/* Subscribers, tablets and loops, over real UDP. To show that something is not sent, a test waits for a later
 * change to arrive. */
#include "tests/osc/rig.h"

#include <sys/stat.h>

/* The last value of the rig. */
#define END_OF_STATE "/label/right/fx/bypass"

static struct daemon *d;

static struct controller *subscriber(void)
{
    struct controller *c = controller_open(d->port);
    controller_send(c, "/subscribe", "");
    controller_await(c, END_OF_STATE);
    controller_forget(c);
    return c;
}

/* Waits until `c` has heard all that is on its way. The marker goes twice: values are sent in no fixed order.
 */
static void catch_up(struct controller *c)
{
    static int marker;
    for (int i = 0; i < 2; i++) {
        apctl_ok(d, "set right/label m%d", ++marker);
        while (strcmp(controller_await(c, "/label/right/label")->texts[0], text_of("m%d", marker)) != 0)
            continue;
    }
}

static void await_label(struct controller *c, const char *address, const char *text)
{
    wait_until((controller_listen(c, 0), controller_last(c, address)) &&
               !strcmp(controller_last(c, address)->texts[0], text));
}

/* A tablet sends from one port, and hears at the returned one. */
static struct controller *start_with_feedback_port(void)
{
    const int port = free_port();
    d = daemon_start(text_of("[daemon]\nweb = no\nfeedback = %d\n" CHANNELS, port));
    return controller_open_at("127.0.0.1", port, "127.0.0.1", d->port);
}

static void a_subscriber_gets_the_whole_state_then_every_change(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    struct controller *c = controller_open(d->port), *asker = controller_open(d->port);
    controller_send(asker, "/subscribe", "f", (double)c->port);
    controller_await(c, END_OF_STATE);
    const size_t n_paths = text_count(apctl_ok(d, "paths"), "\n");
    assert_int_equal(controller_count(c, "/ch/"), n_paths);
    assert_int_equal(controller_count(c, "/label/"), n_paths);
    assert_string_equal(controller_last(c, "/label/left/eq/freq")->texts[0], "85 Hz");

    apctl_ok(d, "set left/eq/freq 2k");
    assert_near(controller_await(c, "/ch/left/eq/freq")->numbers[0], 2000, 0);
    assert_near(controller_await(c, "/fader/left/eq/freq")->numbers[0], log(2000 / 20.0) / log(1000), 1e-6);
    assert_string_equal(controller_await(c, "/label/left/eq/freq")->texts[0], "2 kHz");

    controller_send(asker, "/unsubscribe", "i", c->port);
    wait_until(daemon_says(d, "subscribers", "0"));
    controller_listen(asker, 0);
    assert_int_equal(asker->n_heard, 0);
}

static void edits_presets_and_reloads_tell_only_what_differs(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    struct controller *c = subscriber();
    apctl_ok(d, "add left/trim allpass1 freq=40");
    await_label(c, "/label/left/trim/freq", "40 Hz");
    apctl_ok(d, "remove left/wait");
    await_label(c, "/label/left/wait/time", "-");
    mkdir(text_of("%s/presets", d->folder), 0755);
    file_put(text_of("%s/presets/p.conf", d->folder), "[channel left]\nstage eq = allpass2 freq=90 q=0.9\n");
    apctl_ok(d, "load p");
    await_label(c, "/label/left/eq/freq", "90 Hz");
    daemon_reload(d, NO_FEEDBACK "[channel new]\ngain = -2\n" CHANNELS);
    await_label(c, "/label/new/gain", "-2 dB");
    await_label(c, "/label/left/wait/time", "3 ms");
    catch_up(c);
    assert_int_equal(controller_count(c, "/ch/left/eq/q") + controller_count(c, "/ch/right/eq/"), 0);
}

static void a_fader_follows_when_its_range_changes(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    struct controller *c = subscriber();
    apctl_ok(d, "set left/wait/max 3");
    assert_near(controller_await(c, "/fader/left/wait/time")->numbers[0], 1, 0);
}

static void a_tablet_that_only_moves_a_fader_is_subscribed_and_not_fought(void **state)
{
    (void)state;
    struct controller *ear = start_with_feedback_port(), *finger = controller_open(d->port);
    struct controller *other = subscriber();
    for (int i = 1; i <= 20; i++) {
        controller_send(finger, "/fader/left/eq/freq", "f", i / 20.0);
        sleep_seconds(0.005);
    }
    await_label(ear, "/label/left/eq/freq", "20 kHz");
    await_label(other, "/label/left/eq/freq", "20 kHz");
    await_label(ear, "/label/right/eq/freq", "200 Hz");
    controller_listen(ear, 0.4);
    assert_near(controller_last(other, "/fader/left/eq/freq")->numbers[0], 1, 0);
    assert_null(controller_last(ear, "/fader/left/eq/freq"));

    controller_send(finger, "/fader/left/eq/freq", "f", 0.5);
    controller_ask(finger, "/status");
    controller_send(other, "/ch/left/eq/freq", "i", 20);
    assert_near(controller_await(ear, "/fader/left/eq/freq")->numbers[0], 0, 0);
    assert_int_equal(finger->n_heard, 1);
}

static void a_tablet_whose_first_packet_is_refused_hears_the_rig_as_it_is(void **state)
{
    (void)state;
    struct controller *ear = start_with_feedback_port(), *finger = controller_open(d->port);
    static struct bytes b;
    bytes_bundle(&b, 0);
    bytes_add_message(&b, "/stage/add", "ss", "left/undone", "allpass1 freq=50");
    bytes_add_message(&b, "/stage/remove", "s", "right/fx");
    bytes_add_message(&b, "/fader/left/nothing", "f", 0.5);
    controller_send_bytes(finger, &b);
    await_label(ear, END_OF_STATE, "off");
    catch_up(ear);
    assert_int_equal(controller_count(ear, "/ch/left/undone"), 0);
}

static void a_resting_control_is_told_the_truth(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    struct controller *c = subscriber();
    controller_send(c, "/fader/right/fx/stages", "f", 0.43); /* 6.3 of 2 to 12 */
    assert_near(controller_await(c, "/fader/right/fx/stages")->numbers[0], 0.4, 1e-6);
    controller_send(c, "/ch/left/gain", "f", -3.0);
    controller_await(c, "/label/left/gain");
    assert_near(controller_await(c, "/ch/left/gain")->numbers[0], -3, 0);
}

static void refresh_sends_the_state_again_on_a_press_only(void **state)
{
    (void)state;
    struct controller *ear = start_with_feedback_port(), *finger = controller_open(d->port);
    for (size_t presses = 1; presses <= 2; presses++) {
        controller_send(finger, "/refresh", "f", 1.0);
        controller_await(ear, END_OF_STATE);
        controller_send(finger, "/refresh", "f", 0.0);
        catch_up(ear);
        assert_int_equal(controller_count(ear, "/label/left/eq/freq"), presses);
    }
}

static void the_feedback_setting_is_followed_through_a_reload(void **state)
{
    (void)state;
    d = daemon_start("[daemon]\nweb = no\nfeedback = source\n" CHANNELS);
    struct controller *c = controller_open(d->port);
    controller_send(c, "/ch/left/gain", "f", -1.0);
    assert_no_error(c);
    assert_true(daemon_says(d, "subscribers", "0"));
    controller_send(c, "/nudge/left/gain", "f", -1.0);
    await_label(c, "/label/left/gain", "-2 dB");
    daemon_reload(d, NO_FEEDBACK CHANNELS);
    controller_send(c, "/fader/left/gain", "f", 0.5);
    assert_no_error(c);
    assert_true(daemon_says(d, "subscribers", "0"));
    controller_send(c, "/refresh", "");
    controller_await(c, END_OF_STATE);
    wait_until(daemon_says(d, "subscribers", "0"));
}

static void touchosc_noise_causes_no_error_no_change_and_no_log(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    struct controller *c = controller_open(d->port);
    const char *before = text_of("%s", apctl_ok(d, "dump"));
    for (int i = 0; i < 10; i++) {
        controller_send(c, "/ping", "");
        controller_send(c, "/accxyz", "fff", 0.1, -0.2, 0.98);
        controller_send(c, "/1", "");
        controller_send(c, "/pager1", "i", 2);
        controller_send(c, "/fader/left/eq/freq/z", "f", 1.0);
        controller_send(c, "/ch/left/mute/z", "f", 0.0);
        controller_send(c, "/preset/load/x/z", "f", 1.0);
        controller_send(c, "/preset/load/x", "f", 0.0);
        controller_send(c, "/refresh", "f", 0.0);
        controller_send(c, "/colour", "N");
    }
    assert_no_error(c);
    assert_int_equal(c->n_heard, 1);
    assert_string_equal(apctl_ok(d, "dump"), before);
    assert_null(strstr(file_text(d->log_path), "from 127.0.0.1"));
}

static void send_back(struct controller *c, const struct heard *h)
{
    if (h->types[0] == 's')
        controller_send(c, h->address, "s", h->texts[0]);
    else
        controller_send(c, h->address, "f", h->numbers[0]);
}

static void a_controller_that_echoes_everything_starts_no_loop(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS
                     "stage odd = delay time=101smp\nstage ap = allpass2 freq=1234.56789012\n");
    struct controller *c = controller_open(d->port), *witness = controller_open(d->port);
    controller_send(c, "/subscribe", "");
    controller_await(c, "/label/right/ap/bypass");
    controller_send(witness, "/subscribe", "");
    controller_await(witness, "/label/right/ap/bypass");
    controller_forget(witness);
    for (size_t i = 0; i < c->n_heard; i++) {
        send_back(c, &c->heard[i]);
        controller_ask(witness, "/status");
    }
    controller_forget(c);
    controller_send(c, "/error", "ss", "/ch/x", "no");
    controller_send(c, "/status", "si", "rate", 48000);
    controller_send(c, "/reply", "ss", "/meter", "text");
    assert_no_error(c);
    assert_int_equal(c->n_heard, 1);
    catch_up(witness);
    assert_int_equal(controller_count(witness, "/ch/"), controller_count(witness, "/ch/right/label"));
    assert_contains(apctl_ok(d, "dump"), "time=101smp");
    assert_contains(apctl_ok(d, "dump"), "freq=1234.56789012");
}

static void the_daemon_never_subscribes_itself(void **state)
{
    (void)state;
    d = daemon_new("");
    daemon_write_config(d, text_of("[daemon]\nweb = no\nfeedback = %d\n" CHANNELS, d->port));
    daemon_launch(d, NULL);
    struct controller *c = controller_open(d->port);
    controller_send(c, "/fader/left/gain", "f", 0.5);
    controller_send(c, "/subscribe", "i", d->port);
    assert_error(c, "/subscribe", "own");
    controller_send(c, "/subscribe", "i", 70000);
    assert_error(c, "/subscribe", "65535");
    assert_true(daemon_says(d, "subscribers", "0"));
}

static void subscribers_are_bounded_and_tablets_do_not_crowd_out_the_rest(void **state)
{
    (void)state;
    d = daemon_start("[daemon]\nweb = no\nfeedback = source\n" CHANNELS);
    struct controller *first = subscriber(), *last = NULL;
    for (int i = 0; i < 50; i++) {
        last = controller_open(d->port);
        controller_send(last, "/nudge/left/gain", "i", 0);
    }
    controller_await(last, END_OF_STATE);
    assert_true(daemon_says(d, "subscribers", "32"));
    catch_up(first);
    catch_up(last);
}

static void a_burst_of_changes_is_coalesced_and_ends_on_the_last(void **state)
{
    (void)state;
    d = daemon_start(NO_FEEDBACK CHANNELS);
    struct controller *c = subscriber(), *sender = controller_open(d->port);
    const double start = seconds_now();
    for (int i = 1; i <= 2000; i++) {
        controller_send(sender, "/ch/left/eq/freq", "i", i);
        if (i % 100 == 0)
            controller_ask(sender, "/status");
    }
    await_label(c, "/label/left/eq/freq", "2 kHz");
    assert_at_most((double)controller_count(c, "/ch/left/eq/freq"), 2 + (seconds_now() - start) / 0.005);
    assert_false(controller_last(c, "/ch/left/eq/freq")->bundled);
}

static void a_big_rig_arrives_whole_and_a_change_overtakes_it(void **state)
{
    (void)state;
    enum { CHANNEL_COUNT = 64, STAGE_COUNT = 64, KEYS = 9, PARAMS = 4 };
    d = daemon_start(config_of_size(NO_FEEDBACK, CHANNEL_COUNT, STAGE_COUNT));
    struct controller *c = controller_open(d->port), *sender = controller_open(d->port);
    controller_send(c, "/subscribe", "");
    controller_send(sender, "/ch/c60/gain", "i", -7);
    controller_send(sender, "/stage/remove", "s", "c0/s0");
    assert_string_equal(controller_await(c, "/label/c60/gain")->texts[0], "-7 dB");
    assert_null(controller_last(c, "/ch/c59/gain"));
    controller_await(c, "/label/c63/s63/bypass");
    static bool seen[CHANNEL_COUNT][STAGE_COUNT];
    for (size_t i = 0; i < c->n_heard; i++) {
        char *rest = c->heard[i].address;
        if (strncmp(rest, "/ch/c", 5) != 0 || !strstr(rest, "/freq"))
            continue;
        const long channel = strtol(rest + 5, &rest, 10), stage = strtol(rest + 2, NULL, 10);
        assert_near(c->heard[i].numbers[0], 100 + (double)channel + (double)stage / 100, 1e-4);
        seen[channel][stage] = true;
    }
    for (int i = 1; i < CHANNEL_COUNT * STAGE_COUNT; i++)
        require(seen[i / STAGE_COUNT][i % STAGE_COUNT], "stage %d was not sent", i);
    assert_at_most((double)controller_count(c, "/ch/"), CHANNEL_COUNT * (KEYS + STAGE_COUNT * PARAMS) + 1);
}

static void a_reload_to_source_moves_a_tablets_feedback(void **state)
{
    (void)state;
    struct controller *ear = start_with_feedback_port(), *finger = controller_open(d->port);
    controller_send(finger, "/nudge/left/gain", "f", -1.0);
    await_label(ear, "/label/left/gain", "-1 dB");
    daemon_reload(d, "[daemon]\nweb = no\nfeedback = source\n" CHANNELS);
    controller_send(finger, "/nudge/left/gain", "f", -2.0);
    await_label(finger, "/label/left/gain", "-2 dB");
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        osc_test(a_subscriber_gets_the_whole_state_then_every_change),
        osc_test(edits_presets_and_reloads_tell_only_what_differs),
        osc_test(a_fader_follows_when_its_range_changes),
        osc_test(a_tablet_that_only_moves_a_fader_is_subscribed_and_not_fought),
        osc_test(a_tablet_whose_first_packet_is_refused_hears_the_rig_as_it_is),
        osc_test(a_resting_control_is_told_the_truth),
        osc_test(refresh_sends_the_state_again_on_a_press_only),
        osc_test(the_feedback_setting_is_followed_through_a_reload),
        osc_test(touchosc_noise_causes_no_error_no_change_and_no_log),
        osc_test(a_controller_that_echoes_everything_starts_no_loop),
        osc_test(the_daemon_never_subscribes_itself),
        osc_test(subscribers_are_bounded_and_tablets_do_not_crowd_out_the_rest),
        osc_test(a_burst_of_changes_is_coalesced_and_ends_on_the_last),
        osc_test(a_big_rig_arrives_whole_and_a_change_overtakes_it),
        osc_test(a_reload_to_source_moves_a_tablets_feedback),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
