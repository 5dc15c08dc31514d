/* Setting and reading values, and presets, over real UDP. */
#include "tests/osc/rig.h"

#include <sys/stat.h>

static struct daemon *d;
static struct bytes b;

static struct controller *start(void)
{
    d = daemon_start(NO_FEEDBACK CHANNELS);
    return controller_open(d->port);
}

static void a_number_of_any_type_or_a_string_sets_a_value(void **state)
{
    (void)state;
    struct controller *c = start();
    controller_send(c, "/ch/left/eq/freq", "i", 100);
    assert_value(c, "/ch/left/eq/freq", 100);
    controller_send(c, "/ch/left/eq/freq", "f", 200.5);
    assert_value(c, "/ch/left/eq/freq", 200.5);
    controller_send(c, "/ch/left/eq/freq", "d", 300.25);
    assert_value(c, "/ch/left/eq/freq", 300.25);
    controller_send(c, "/ch/left/eq/freq", "h", (int64_t)400);
    assert_value(c, "/ch/left/eq/freq", 400);
    controller_send(c, "/ch/left/eq/freq", "S", "1,5 kHz");
    assert_value(c, "/ch/left/eq/FREQ", 1500);
    controller_send(c, "/ch/left/wait/time", "s", "3.4 m");
    assert_value(c, "/ch/left/wait/time", 3.4 / 343.2 * 1000);
    controller_send(c, "/ch/left/wait/time", "s", "96 smp");
    assert_value(c, "/ch/left/wait/time", 2);
    controller_send(c, "/ch/left/label", "s", "Bühne links");
    assert_string_equal(controller_ask(c, "/ch/left/label")->texts[0], "Bühne links");
    assert_no_error(c);
}

static void switches_choices_and_whole_numbers_take_what_controllers_send(void **state)
{
    (void)state;
    struct controller *c = start();
    controller_send(c, "/ch/left/mute", "T");
    assert_value(c, "/ch/left/mute", 1);
    controller_send(c, "/ch/left/mute", "F");
    assert_value(c, "/ch/left/mute", 0);
    controller_send(c, "/ch/left/mute", "f", 1.0);
    assert_value(c, "/ch/left/mute", 1);
    controller_send(c, "/ch/right/fx/stages", "f", 6.0);
    assert_value(c, "/ch/right/fx/stages", 6);
    controller_send(c, "/ch/right/fx/shape", "s", "triangle");
    const double triangle = controller_ask(c, "/ch/right/fx/shape")->numbers[0];
    controller_send(c, "/ch/right/fx/shape", "s", "manual");
    controller_send(c, "/ch/right/fx/shape", "f", triangle);
    assert_no_error(c);
    assert_string_equal(apctl_ok(d, "get right/fx/shape"), "triangle\n");
}

static void a_float_at_the_end_of_a_range_is_within_it(void **state)
{
    (void)state;
    struct controller *c = start();
    controller_send(c, "/ch/right/fx/feedback", "f", 0.999);
    assert_no_error(c);
    assert_string_equal(apctl_ok(d, "get right/fx/feedback"), "0.999\n");
}

static void a_bad_value_or_path_gets_an_error_and_changes_nothing(void **state)
{
    (void)state;
    struct controller *c = start();
    const char *before = text_of("%s", apctl_ok(d, "dump"));
    static const double bad[] = { -5, 1e9, NAN, INFINITY };
    for (size_t i = 0; i < 4; i++) {
        controller_send(c, "/ch/left/eq/freq", "f", bad[i]);
        assert_error(c, "/ch/left/eq/freq", "freq");
    }
    controller_send(c, "/ch/left/eq/freq", "s", "1,200");
    assert_error(c, "/ch/left/eq/freq", "ambiguous");
    controller_send(c, "/ch/left/eq/freq", "ff", 100.0, 200.0);
    assert_error(c, "/ch/left/eq/freq", "one argument");
    controller_send(c, "/ch/left/eq/freq", "N");
    assert_error(c, "/ch/left/eq/freq", "neither a number");
    controller_send(c, "/ch/left/mute", "i", 2);
    assert_error(c, "/ch/left/mute", "mute");
    controller_send(c, "/ch/lefft/gain", "i", 0);
    assert_error(c, "/ch/lefft/gain", "\"left\"");
    controller_send(c, "/ch/left/eq/frq", "");
    assert_error(c, "/ch/left/eq/frq", "\"freq\"");
    controller_send(c, "/fader/left/gone/freq", "f", 0.5);
    assert_error(c, "/fader/left/gone/freq", "gone");
    controller_send(c, "/nudge/left/gain", "f", NAN);
    assert_error(c, "/nudge/left/gain", "NaN");
    controller_send(c, "/preset/lode", "s", "x");
    assert_error(c, "/preset/lode", "unknown address");
    assert_string_equal(apctl_ok(d, "dump"), before);
}

static void a_pattern_sets_and_reads_every_value_that_it_matches(void **state)
{
    (void)state;
    struct controller *c = start();
    controller_send(c, "/ch/{left,right}/eq/freq", "i", 500);
    controller_send(c, "/ch/*/mute", "i", 1);
    controller_send(c, "/c?/r*/*/bypass", "i", 1);
    controller_send(c, "/ch/*/*/freq", "");
    assert_near(controller_await(c, "/ch/left/eq/freq")->numbers[0], 500, 0);
    assert_near(controller_await(c, "/ch/right/eq/freq")->numbers[0], 500, 0);
    assert_value(c, "/ch/left/mute", 1);
    assert_value(c, "/ch/right/mute", 1);
    assert_value(c, "/ch/right/fx/bypass", 1);
    assert_value(c, "/ch/left/eq/bypass", 0);
    assert_value(c, "/ch/right/bypass", 0);
    assert_no_error(c);
    controller_send(c, "/ch/*/freq", "i", 100); /* A star does not cross a slash. */
    assert_error(c, "/ch/*/freq", "no path matches");
}

static void a_packet_takes_effect_whole_or_not_at_all(void **state)
{
    (void)state;
    struct controller *c = start();
    bytes_bundle(&b, 0);
    bytes_add_message(&b, "/ch/left/gain", "i", -6);
    bytes_add_message(&b, "/stage/add", "ss", "left/new", "allpass1 freq=50");
    bytes_add_message(&b, "/ch/left/new/freq", "i", 60);
    const size_t good = b.size;
    bytes_add_message(&b, "/ch/right/gain", "i", 99);
    controller_send_bytes(c, &b);
    assert_error(c, "/ch/right/gain", "24");
    assert_value(c, "/ch/left/gain", 0);
    assert_null(strstr(apctl_ok(d, "list"), "new"));
    controller_send(c, "/ch/left/eq/{freq,q}", "i", 1000);
    assert_error(c, "/ch/left/eq/{freq,q}", "left/eq/q");
    assert_value(c, "/ch/left/eq/freq", 85);

    b.size = good;
    controller_send_bytes(c, &b);
    assert_value(c, "/ch/left/gain", -6);
    assert_value(c, "/ch/left/new/freq", 60);
}

static void a_fader_covers_its_range_and_never_gets_an_error(void **state)
{
    (void)state;
    struct controller *c = start();
    controller_send(c, "/fader/left/eq/freq", "f", 0.5);
    assert_value(c, "/ch/left/eq/freq", sqrt(20 * 20000.0));
    assert_value(c, "/fader/left/eq/freq", 0.5);
    controller_send(c, "/fader/left/eq/freq", "f", 7.0);
    assert_value(c, "/ch/left/eq/freq", 20000);
    controller_send(c, "/fader/left/eq/freq", "f", -INFINITY);
    controller_send(c, "/fader/left/eq/freq", "f", NAN);
    controller_send(c, "/fader/left/eq/freq", "s", "up");
    controller_send(c, "/fader/left/label", "f", 0.5);
    assert_value(c, "/ch/left/eq/freq", 20);
    controller_send(c, "/fader/*/gain", "f", 0.5);
    assert_value(c, "/ch/right/gain", (-60 + 6) / 2.0);
    controller_send(c, "/fader/left/invert", "T");
    assert_value(c, "/ch/left/invert", 1);
    assert_no_error(c);
}

static void a_nudge_adds_and_clamps_and_its_release_does_nothing(void **state)
{
    (void)state;
    struct controller *c = start();
    for (int i = 0; i < 10; i++) {
        controller_send(c, "/nudge/left/wait/time", "f", 0.01);
        controller_send(c, "/nudge/left/wait/time", "f", 0.0);
    }
    assert_no_error(c);
    assert_string_equal(apctl_ok(d, "get left/wait/time"), "3.1 ms\n");
    controller_send(c, "/nudge/left/wait/time", "s", "-48 smp");
    assert_value(c, "/ch/left/wait/time", 2.1);
    controller_send(c, "/nudge/left/wait/time", "i", -50);
    assert_value(c, "/ch/left/wait/time", 0);
    controller_send(c, "/nudge/*/gain", "i", 1000);
    assert_value(c, "/ch/right/gain", 24);
    assert_no_error(c);
}

static void presets_load_by_name_by_button_and_onto_other_channels(void **state)
{
    (void)state;
    struct controller *c = start();
    mkdir(text_of("%s/presets", d->folder), 0755);
    file_put(text_of("%s/presets/one.conf", d->folder), "[channel left]\nstage eq = allpass2 freq=111\n");
    controller_send(c, "/preset/load/one", "f", 0.0);
    assert_value(c, "/ch/left/eq/freq", 85);
    controller_send(c, "/preset/load/one", "f", 1.0);
    controller_send(c, "/ch/left/eq/freq", "i", 112);
    controller_send(c, "/preset/load/one", "f", 0.0);
    assert_value(c, "/ch/left/eq/freq", 112);
    controller_send(c, "/preset/load", "ss", "one", "right");
    assert_value(c, "/ch/right/eq/freq", 111);
    controller_send(c, "/preset/save", "s", "two");
    wait_until(strstr(file_text(text_of("%s/presets/two.conf", d->folder)), "freq=112"));
    assert_no_error(c);

    controller_send(c, "/preset/save", "s", "../rig");
    assert_error(c, "/preset/save", "name");
    controller_send(c, "/preset/load", "s", "../rig");
    assert_error(c, "/preset/load", "name");
    controller_send(c, "/preset/load/absent", "");
    assert_error(c, "/preset/load/absent", "absent");
}

static void status_answers_in_pairs_and_reports_as_text(void **state)
{
    (void)state;
    struct controller *c = start();
    const struct heard *h = controller_ask(c, "/status");
    assert_string_equal(h->texts[0], "version");
    assert_contains(h->types, "sisi"); /* rate and block */
    controller_send(c, "/rig/list", "s", "right");
    h = controller_await(c, "/reply");
    assert_string_equal(h->texts[0], "/rig/list");
    assert_contains(h->texts[1], "phaser");
}

/* A gain's glide is the same curve on both channels, so they stay equal only if they start together. */
static void the_changes_of_a_bundle_start_on_the_same_sample(void **state)
{
    (void)state;
    enum { FRAMES = 48000 };
    static float in[FRAMES], a[FRAMES], z[FRAMES];
    for (size_t i = 0; i < FRAMES; i++)
        in[i] = 0.5F;
    server_start(48000, 256);
    d = daemon_start(NO_FEEDBACK "[channel a]\n[channel z]\n");
    daemon_settle(d);
    struct controller *c = controller_open(d->port);
    struct probe *p = probe_open(2, 2);
    probe_wire(p, 0, "a");
    probe_wire(p, 1, "z");
    probe_start(p, (const float *[]){ in, in }, (float *[]){ a, z }, FRAMES);
    for (int turn = 0; probe_position(p) < FRAMES; turn++) {
        bytes_bundle(&b, 0);
        bytes_add_message(&b, "/ch/a/gain", "i", -1 - turn % 20);
        for (int i = 0; i < 1000; i++) /* To keep the two apart in time. */
            bytes_add_message(&b, "/ch/a/label", "s", i % 2 ? "this" : "that");
        bytes_add_message(&b, "/ch/z/gain", "i", -1 - turn % 20);
        controller_send_bytes(c, &b);
        controller_ask(c, "/status");
        sleep_seconds(0.02);
    }
    probe_wait(p);
    assert_at_most(a[FRAMES - 1], 0.45);
    assert_at_least(a[FRAMES - 1], 0.04);
    assert_memory_equal(a, z, sizeof a);
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        osc_test(a_number_of_any_type_or_a_string_sets_a_value),
        osc_test(switches_choices_and_whole_numbers_take_what_controllers_send),
        osc_test(a_float_at_the_end_of_a_range_is_within_it),
        osc_test(a_bad_value_or_path_gets_an_error_and_changes_nothing),
        osc_test(a_pattern_sets_and_reads_every_value_that_it_matches),
        osc_test(a_packet_takes_effect_whole_or_not_at_all),
        osc_test(a_fader_covers_its_range_and_never_gets_an_error),
        osc_test(a_nudge_adds_and_clamps_and_its_release_does_nothing),
        osc_test(presets_load_by_name_by_button_and_onto_other_channels),
        osc_test(status_answers_in_pairs_and_reports_as_text),
        osc_test(the_changes_of_a_bundle_start_on_the_same_sample),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
