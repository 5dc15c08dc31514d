/* Presets: found, saved, laid over a rig; and that each shipped one does what its name says. */
#include "conf/preset.h"
#include "dsp/response.h"
#include "tests/support/configs.h"
#include "tests/support/live.h"

#include <complex.h>

#define RIG                                                                                                  \
    "[channel l]\nlabel = Left\ninput = a:b\ngain = -3\nmute = yes\ninvert = yes\nstage old = delay "        \
    "time=1\n"                                                                                               \
    "[channel r]\nstage eq = allpass2 freq=85\n[channel mix]\n"

static bool apply(struct rig *rig, const char *text, const char *const *as, size_t n_as)
{
    struct rig preset = preset_of(text);
    bool ok = preset_apply(rig, &preset, as, n_as, &checked_error);
    rig_clear(&preset);
    return ok;
}

static void a_preset_replaces_stages_and_polarity_and_leaves_the_rest(void **state)
{
    (void)state;
    struct rig rig = rig_of(RIG);
    assert_ok(rig_prepare(&rig, 48000, &checked_error));
    const struct design *eq = rig.channels[1].stages[0].design;
    assert_ok(apply(
        &rig,
        "[daemon]\nlisten = 0.0.0.0\n[channel l]\nstage new = rotate\n[channel mix]\ngain = -6\nsum = l, r",
        NULL, 0));
    assert_rig_is(&rig, "[channel l]\nlabel = Left\ninput = a:b\ngain = -3\nmute = yes\nstage new = rotate\n"
                        "[channel r]\nstage eq = allpass2 freq=85\n[channel mix]\ngain = -6\nsum = l, r");
    assert_ptr_equal(rig.channels[1].stages[0].design, eq);
    rig_clear(&rig);
}

static void mapping_renames_channels_wherever_they_are_named(void **state)
{
    (void)state;
    struct rig rig = rig_of("[channel a]\n[channel b]\n[channel c]\n[channel d]\n");
    assert_ok(apply(&rig,
                    "[channel a]\ntrack = b\nstage s = phaser cv=b\n[channel b]\n[channel x]\nsum = a, d\n",
                    (const char *[]){ "b", "a", "c" }, 3));
    assert_rig_is(
        &rig,
        "[channel a]\n[channel b]\ntrack = a\nstage s = phaser cv=a\n[channel c]\nsum = b, d\n[channel d]\n");
    rig_clear(&rig);
}

static void a_refused_preset_changes_nothing(void **state)
{
    (void)state;
    struct rig rig = rig_of(RIG);
    const char *two = "[channel l]\n[channel x]\n";
    assert_refused(apply(&rig, "[channel l]\n[channel x]\n[channel y]", NULL, 0),
                   "no channel x, y (it has l, r, mix)");
    assert_refused(apply(&rig, two, (const char *[]){ "l" }, 1), "one name for each");
    assert_refused(apply(&rig, two, (const char *[]){ "l", "l" }, 2), "twice");
    assert_refused(apply(&rig, two, (const char *[]){ "l", "z" }, 2), "no channel z");
    assert_refused(apply(&rig, "[channel l]\nsum = r\n[channel r]\nsum = l", NULL, 0), "cycle");
    assert_refused(apply(&rig, "# nothing\n", NULL, 0), "no channels");
    assert_rig_is(&rig, RIG);
    rig_clear(&rig);
}

static void a_saved_preset_restores_what_was_heard(void **state)
{
    (void)state;
    const char *folder = scratch_path("show/presets");
    struct rig rig = rig_of(RIG);
    assert_ok(preset_save(folder, "act-1", &rig, &checked_error));
    assert_ok(apply(
        &rig,
        "[channel l]\nmute = no\n[channel r]\ngain = -9\nmute = yes\nbypass = yes\ninvert = yes\ntrack = l\n"
        "[channel mix]\nsum = l\nstage s = rotate\n",
        NULL, 0));
    struct config saved;
    assert_ok(preset_load(&saved, folder, "act-1", 48000, &checked_error));
    assert_ok(preset_save(folder, "act-1", &rig, &checked_error));
    assert_contains(file_text(text_of("%s/act-1.conf.bak", folder)), "stage old = delay time=1");
    assert_ok(preset_apply(&rig, &saved.rig, NULL, 0, &checked_error));
    assert_true(rig_find_channel(&rig, "r")->keys[KEY_MUTE].number == 1); /* It lifts no mute. */
    assert_ok(channel_set(rig_find_channel(&rig, "r"), KEY_MUTE, &(struct value){ 0 }, &checked_error));
    assert_rig_is(&rig, RIG);

    assert_ok(preset_apply(&rig, &saved.rig, (const char *[]){ "r", "l", "mix" }, 3, &checked_error));
    assert_string_equal(rig_text(&rig, "l/input"), "a:b");
    assert_string_equal(rig_text(&rig, "r/input"), "");
    config_clear(&saved);
    rig_clear(&rig);
}

static void a_name_is_never_a_path(void **state)
{
    (void)state;
    static const char *const names[] = { "../x", "/tmp/x", "a/b", "", ".", "x.conf" };
    struct config preset;
    for (size_t i = 0; i < COUNT(names); i++) {
        assert_refused(preset_load(&preset, scratch_path("p"), names[i], 48000, &checked_error), "name");
        assert_refused(preset_save(scratch_path("p"), names[i], &(struct rig){ 0 }, &checked_error), "name");
    }
    assert_refused(preset_load(&preset, scratch_path("p"), "phaser4", 48000, &checked_error),
                   "did you mean \"phaser-4\"");
}

static void the_users_folder_comes_before_the_shipped_one(void **state)
{
    (void)state;
    const char *folder = scratch_path("own");
    struct preset_list shipped, both;
    assert_ok(preset_list(folder, &shipped, &checked_error));
    assert_int_equal(shell_run(NULL,
                               "mkdir %s && cd %s && echo '[channel own]' | tee phaser-4.conf 0.conf "
                               "0.conf.bak 'a b.conf' && mkfifo pipe.conf",
                               folder, folder),
                     0);
    assert_ok(preset_list(folder, &both, &checked_error));
    assert_int_equal(both.n, shipped.n + 1);
    assert_string_equal(both.names[0], "0");
    struct config preset;
    assert_refused(preset_load(&preset, folder, "pipe", 48000, &checked_error), "unknown preset");
    assert_ok(preset_load(&preset, folder, "phaser-4", 48000, &checked_error));
    assert_rig_is(&preset.rig, "[channel own]");
    config_clear(&preset);
    free(shipped.names);
    free(both.names);
}

static double complex h(const struct rig *rig, size_t channel, double hz)
{
    struct response out[3];
    rig_response(rig, hz, out);
    return out[channel].h;
}

static double delay_ms(const struct rig *rig, size_t channel, double hz)
{
    return response_delay_ms(channel_response(&rig->channels[channel], hz));
}

static int count_notches(const struct rig *rig, size_t channel)
{
    int notches = 0;
    double levels[3] = { 0 };
    for (int i = 0; i <= 1000; i++) {
        levels[0] = levels[1];
        levels[1] = levels[2];
        levels[2] = cabs(h(rig, channel, 20 * pow(1000, i / 1000.0)));
        notches += levels[1] < 0.2 && levels[1] < levels[0] && levels[1] < levels[2];
    }
    return notches;
}

static void check_at(const char *name, const struct rig *rig, double hz)
{
    double complex lead = h(rig, 0, hz) / h(rig, 1, hz);
    if (!strstr(name, "phaser") && !strstr(name, "comb"))
        assert_near(cabs(h(rig, 0, hz)) + cabs(h(rig, 1, hz)), 2, 0.005);
    if (strcmp(name, "stereo-feed-delay") == 0)
        assert_near(carg(lead * cexp(2 * M_PI * I * hz * 2.5e-3)), 0, 0.002);
    if (strcmp(name, "landline-pair") == 0)
        assert_near(delay_ms(rig, 0, hz) - delay_ms(rig, 1, hz), 4.2, 0.005);
    if (strcmp(name, "quadrature-pair") == 0)
        assert_near(carg(lead) * 180 / M_PI, 90, 0.1);
    if (strcmp(name, "crossover-compensation") == 0) {
        double complex s = I * hz / 120, butterworth = 1 / (s * s + M_SQRT2 * s + 1);
        assert_near(carg(butterworth * butterworth * (1 + s * s * s * s) * lead), 0, 0.01);
    }
}

static void check_whole(const char *name, const struct rig *rig)
{
    static const struct {
        const char *name;
        size_t channel;
        int notches;
    } notched[] = {
        { "phaser-4", 0, 2 }, { "phaser-6", 1, 3 }, { "cv-phaser", 0, 3 }, { "notch-comb", 2, 4 }
    };
    for (size_t i = 0; i < COUNT(notched); i++)
        if (strcmp(name, notched[i].name) == 0)
            assert_int_equal(count_notches(rig, notched[i].channel), notched[i].notches);
    if (strcmp(name, "sub-and-top") == 0)
        assert_near(delay_ms(rig, 1, 5000) - delay_ms(rig, 0, 5000), 1.2 / 0.3432, 0.01);
    if (strcmp(name, "speech-rotator") ==
        0) /* Each of four sections turns the octave by 2 atan(2) - 90 degrees. */
        assert_near(carg(h(rig, 0, 200) / h(rig, 0, 400)), 4 * (2 * atan(2) - M_PI / 2), 0.01);
    if (strcmp(name, "pulsating-echo") ==
        0) /* It repeats every 1 / 150 ms, and rings 30 degrees into that. */
        assert_at_least(delay_ms(rig, 0, (150 + 30 / 360.0) / 0.15), 150 * (1 + 0.85) / (1 - 0.85));
    if (strcmp(name, "stereo-diffuser") == 0) {
        double complex correlation = 0;
        for (int i = 0; i < 2000; i++)
            correlation += h(rig, 0, 20 + 9.97 * i) * conj(h(rig, 1, 20 + 9.97 * i)) / 2000;
        assert_at_most(cabs(correlation), 0.2);
    }
}

static void refuse_warning(void *context, bool is_warning, const char *text)
{
    (void)context;
    require(!is_warning, "%s", text);
}

static void every_shipped_preset_does_what_its_name_says_at_any_rate(void **state)
{
    (void)state;
    static const double rates[] = { 44100, 48000, 96000, 192000 }, tones[] = { 20, 120, 1000, 10000 };
    static const char *const expected[] = { "crossover-compensation",
                                            "cv-phaser",
                                            "landline-pair",
                                            "notch-comb",
                                            "phaser-4",
                                            "phaser-6",
                                            "pulsating-echo",
                                            "quadrature-pair",
                                            "speech-rotator",
                                            "stereo-diffuser",
                                            "stereo-feed-delay",
                                            "sub-and-top" };
    struct preset_list list;
    assert_ok(preset_list(scratch_path("none"), &list, &checked_error));
    assert_int_equal(list.n, COUNT(expected));
    for (size_t i = 0; i < list.n; i++)
        for (size_t r = 0; r < COUNT(rates); r++) {
            struct config preset;
            assert_string_equal(list.names[i], expected[i]);
            assert_ok(preset_load(&preset, scratch_path("none"), expected[i], rates[r], &checked_error));
            assert_ok(config_prepare(&preset, rates[r], &checked_error));
            config_notes(&preset, refuse_warning, NULL);
            for (size_t t = 0; t < COUNT(tones); t++)
                check_at(expected[i], &preset.rig, tones[t]);
            check_whole(expected[i], &preset.rig);
            config_clear(&preset);
        }
    free(list.names);
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_preset_replaces_stages_and_polarity_and_leaves_the_rest),
        cmocka_unit_test(mapping_renames_channels_wherever_they_are_named),
        cmocka_unit_test(a_refused_preset_changes_nothing),
        cmocka_unit_test(a_saved_preset_restores_what_was_heard),
        cmocka_unit_test(a_name_is_never_a_path),
        cmocka_unit_test(the_users_folder_comes_before_the_shipped_one),
        cmocka_unit_test(every_shipped_preset_does_what_its_name_says_at_any_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
