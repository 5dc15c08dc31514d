/* Each control of a layout from `apdesign touchosc`, played against the daemon as a tablet would play it. */
#include "tests/support/controller.h"
#include "tests/support/layout.h"

#include <stdio.h>
#include <sys/stat.h>

static struct daemon *d;
static struct element *layout;
/* TouchOSC sends from one port and listens on another. The third asks the daemon what is so. */
static struct controller *sender, *listener, *witness;

static int make_layout(const char **output, const char *path)
{
    return shell_run(output, "%s touchosc -c %s -o %s", built_program("apdesign"), d->config_path, path);
}

static int set_up(void **state)
{
    (void)state;
    d = daemon_new("");
    sender = controller_open(d->port);
    listener = controller_open(d->port);
    witness = controller_open(d->port);
    daemon_write_config(d, text_of("[daemon]\nfeedback = %d\n%s[channel b]\nstage wait = delay time=5\n",
                                   listener->port, channel_of_every_type("a")));
    mkdir(text_of("%s/presets", d->folder), 0700);
    file_put(text_of("%s/presets/quiet.conf", d->folder),
             "[channel b]\ngain = -20\nstage wait = delay time=7\n");
    file_put(text_of("%s/presets/other.conf", d->folder), "[channel elsewhere]\n");
    daemon_launch(d, NULL);
    assert_int_equal(make_layout(NULL, scratch_path("rig.tosc")), 0);
    layout = layout_load(scratch_path("rig.tosc"));
    return 0;
}

static int tear_down(void **state)
{
    layout_free(layout);
    return controller_teardown(state);
}

/* The next control at or under this address. */
static const struct element *next_at(const struct element *node, const char *prefix)
{
    do
        node = layout_next(node);
    while (node && strncmp(layout_address(node), prefix, strlen(prefix)) != 0);
    return node;
}

static void play(const struct element *node, double x)
{
    require(node, "the layout lacks a control");
    const double low = strtod(element_text(node, "messages/osc/arguments/partial/scaleMin"), NULL);
    const double high = strtod(element_text(node, "messages/osc/arguments/partial/scaleMax"), NULL);
    controller_send(sender, layout_address(node), "f", low + x * (high - low));
    controller_ask(sender, "/status");
    const struct heard *error = controller_last(sender, "/error");
    require(!error, "%s: %s", layout_address(node), error->texts[1]);
}

static double value_at(const char *address)
{
    return controller_ask(witness, address)->numbers[0];
}

static const struct heard *heard_by_tablet(const char *address)
{
    controller_listen(listener, 0);
    return controller_last(listener, address);
}

static void refresh_gives_every_control_what_the_layout_starts_with(void **state)
{
    (void)state;
    play(next_at(layout, "/refresh"), 1);
    for (const struct element *n = next_at(layout, "/label/"); n; n = next_at(n, "/label/")) {
        wait_until(heard_by_tablet(layout_address(n)));
        assert_string_equal(heard_by_tablet(layout_address(n))->texts[0], layout_default(n, "text"));
    }
    for (const struct element *n = next_at(layout, "/fader/"); n; n = next_at(n, "/fader/")) {
        wait_until(heard_by_tablet(layout_address(n)));
        assert_near(heard_by_tablet(layout_address(n))->numbers[0], strtod(layout_default(n, "x"), NULL),
                    1e-5);
    }
}

static void each_fader_and_toggle_moves_its_value_from_end_to_end(void **state)
{
    (void)state;
    int n_played = 0;
    for (const struct element *n = next_at(layout, "/fader/"); n; n = next_at(n, "/fader/"), n_played++) {
        char address[128];
        snprintf(address, sizeof address, "/ch/%s", layout_address(n) + strlen("/fader/"));
        play(n, 0);
        const double low = value_at(address);
        play(n, 1);
        require(value_at(address) != low, "%s did not move", address);
        assert_near(value_at(layout_address(n)), 1, 1e-6);
        play(n, strtod(layout_default(n, "x"), NULL));
    }
    assert_at_least(n_played, 60);

    play(next_at(layout, "/fader/a/allpass2/freq"), 1 / 3.0);
    wait_until(heard_by_tablet("/label/a/allpass2/freq") &&
               !strcmp(heard_by_tablet("/label/a/allpass2/freq")->texts[0], "200 Hz"));
}

static void each_step_button_adds_its_step_once(void **state)
{
    (void)state;
    const struct element *n = layout;
    for (int i = 0; i < 6; i++) {
        const double before = value_at("/ch/b/wait/time");
        n = next_at(n, "/nudge/b/wait/time");
        play(n, 1);
        play(n, 0);
        assert_near(value_at("/ch/b/wait/time") - before, ((double[]){ -0.01, 0.01, -0.1, 0.1, -1, 1 })[i],
                    1e-5);
    }
    for (n = next_at(layout, "/nudge/a/"); n; n = next_at(n, "/nudge/a/")) {
        char address[128];
        snprintf(address, sizeof address, "/ch/%s", layout_address(n) + strlen("/nudge/"));
        const double before = value_at(address);
        play(n, 1);
        require(value_at(address) != before, "%s did not move", address);
    }
}

static void each_preset_that_fits_has_a_button_that_loads_it(void **state)
{
    (void)state;
    assert_null(next_at(layout, "/preset/load/other"));
    for (const struct element *n = next_at(layout, "/preset/"); n; n = next_at(n, "/preset/"))
        play(n, 1);
    play(next_at(layout, "/preset/load/quiet"), 1);
    assert_near(value_at("/ch/b/gain"), -20, 0);
    assert_near(value_at("/ch/b/wait/time"), 7, 0);
}

static void a_refusal_says_why_and_harms_no_file(void **state)
{
    (void)state;
    const char *output;
    assert_int_equal(make_layout(&output, d->config_path), 1);
    assert_contains(output, "would replace the config");
    assert_contains(file_text(d->config_path), "[channel b]");

    file_put(scratch_path("kept.tosc"), "kept");
    file_put(d->config_path, "[channel a]\nstage x = alpass2\n");
    assert_int_equal(make_layout(&output, scratch_path("kept.tosc")), 1);
    assert_contains(output, ":2: unknown stage type");
    file_put(d->config_path, "");
    assert_int_equal(make_layout(&output, scratch_path("kept.tosc")), 1);
    assert_contains(output, "no channel");
    assert_string_equal(file_text(scratch_path("kept.tosc")), "kept");
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(refresh_gives_every_control_what_the_layout_starts_with, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(each_fader_and_toggle_moves_its_value_from_end_to_end, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(each_step_button_adds_its_step_once, set_up, tear_down),
        cmocka_unit_test_setup_teardown(each_preset_that_fits_has_a_button_that_loads_it, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_refusal_says_why_and_harms_no_file, set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
