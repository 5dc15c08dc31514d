/* Values by path: set, refused, on a fader, and nudged. */
#include "conf/fader.h"
#include "tests/support/configs.h"

#define RIG                                                                                                  \
    "[channel a]\nstage eq = allpass2 freq=85\nstage wait = delay time=10\nstage near = delay time=10 "      \
    "max=40\n"                                                                                               \
    "stage fx = phaser\nstage g = general coeffs=\"1 0.5\"\nstage echo = schroeder time=5\n[channel "        \
    "b]\nsum = a\n"

static struct rig rig;

static int make_rig(void **state)
{
    (void)state;
    rig = rig_of(RIG);
    return 0;
}

static int clear_rig(void **state)
{
    (void)state;
    rig_clear(&rig);
    return 0;
}

static struct path at(const char *text)
{
    struct path path;
    assert_ok(path_resolve(&rig, text, &path, &checked_error));
    return path;
}

static double after_fader(const char *path, double position)
{
    assert_ok(fader_set(&rig, at(path), position, 48000, &checked_error));
    return rig_number(&rig, path);
}

static double after_nudge(const char *path, double step)
{
    assert_ok(fader_nudge(&rig, at(path), step, 48000, &checked_error));
    return rig_number(&rig, path);
}

static void every_path_is_listed_once_and_resolves_to_itself(void **state)
{
    (void)state;
    size_t n = 0, expected = 2 * (size_t)N_CHANNEL_KEYS;
    for (size_t k = 0; k < rig.channels[0].n_stages; k++)
        expected += stage_n_params(rig.channels[0].stages[k].type);
    for (struct path p = path_first(); path_exists(&rig, p); path_next(&rig, &p), n++) {
        char text[PATH_TEXT_SIZE];
        path_format(&rig, p, text);
        assert_ptr_equal(path_value(&rig, at(text)), path_value(&rig, p));
    }
    assert_int_equal(n, expected);
}

static void an_unknown_path_gets_a_suggestion(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "A/gain", "did you mean \"a\"" },
        { "a/gian", "did you mean \"gain\"" },
        { "a/wiat/time", "did you mean \"wait\"" },
        { "a/eq/frq", "did you mean \"freq\"" },
        { "a/eq", "is a stage" },
        { "a", "not a path" },
        { "a/eq/freq/x", "not a path" },
    };
    struct path path;
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_refused(path_resolve(&rig, cases[i][0], &path, &checked_error), cases[i][1]);
}

static void a_refused_value_changes_nothing(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        { "a/eq/freq", "0", "use 1 to" },
        { "a/gain", "loud", "not a number" },
        { "a/g/coeffs", "1 1.5", "unstable" },
        { "a/g/sign", "0", "sign" },
        { "a/sum", "b", "cycle" },
        { "a/fx/cv", "b", "cycle" },
        { "a/track", "c", "unknown channel" },
        { "a/label", "two\nlines", "control character" },
        { "a/label", "\xff", "UTF-8" },
        { "a/fx/shape", "4", "use sine" },
    };
    assert_ok(rig_prepare(&rig, 48000, &checked_error));
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_refused(path_set_text(&rig, at(cases[i][0]), cases[i][1], 48000, &checked_error), cases[i][2]);
    assert_refused(path_set_number(&rig, at("a/gain"), NAN, 48000, &checked_error), "gain is nan");
    assert_refused(path_set_number(&rig, at("a/mute"), 0.5, 48000, &checked_error), "yes or no");
    assert_refused(path_set_number(&rig, at("a/label"), 1, 48000, &checked_error), "takes text");
    assert_rig_is(&rig, RIG);
    for (size_t k = 0; k < rig.channels[0].n_stages; k++)
        assert_true(stage_is_prepared(&rig.channels[0].stages[k], 48000));
}

static void only_a_change_of_sound_drops_the_design(void **state)
{
    (void)state;
    const struct stage *eq = &rig.channels[0].stages[0];
    assert_ok(rig_prepare(&rig, 48000, &checked_error));
    assert_ok(path_set_text(&rig, at("a/eq/FREQ"), "0.085 kHz", 48000, &checked_error));
    assert_ok(path_set_number(&rig, at("a/eq/bypass"), 1, 48000, &checked_error));
    assert_non_null(eq->design);
    assert_ok(path_set_number(&rig, at("a/eq/count"), 2.2, 48000, &checked_error));
    assert_true(!eq->design && rig_number(&rig, "a/eq/count") == 2);
}

static void a_time_in_samples_stays_in_samples(void **state)
{
    (void)state;
    assert_ok(path_set_text(&rig, at("a/wait/time"), "96 smp", 48000, &checked_error));
    assert_true(path_number(&rig, at("a/wait/time"), 48000) == 2 &&
                path_number(&rig, at("a/wait/time"), 96000) == 1);
    for (int i = 0; i < 1000; i++)
        assert_ok(fader_nudge(&rig, at("a/wait/time"), 1000 / 44100.0, 44100, &checked_error));
    const struct value *time = path_value(&rig, at("a/wait/time"));
    assert_true(time->in_samples && time->number == 1096);
    assert_true(after_nudge("a/wait/time", -99) == 0 && time->in_samples);
}

static void faders_follow_their_scales(void **state)
{
    (void)state;
    assert_true(after_fader("a/eq/freq", 0) == 20 && after_fader("a/eq/freq", 7) == 20000);
    assert_near(after_fader("a/eq/freq", 0.5), sqrt(20 * 20000), 1e-4);
    assert_true(after_fader("a/gain", -INFINITY) == -60 && after_fader("a/gain", (float)(60.0 / 66)) == 0);
    assert_true(after_fader("a/wait/time", 1) == 500 && after_fader("a/wait/time", 0.1) == 0.5);
    assert_true(after_fader("a/near/time", 1) == 40);
    assert_true(after_fader("a/mute", 0.49) == 0 && after_fader("a/mute", 0.5) == 1);
    assert_true(after_fader("a/fx/shape", 1.0 / 3) == 1 && after_fader("a/fx/stages", 0.42) == 6);
    assert_refused(fader_set(&rig, at("a/gain"), NAN, 48000, &checked_error), "NaN");
}

static void no_fader_position_or_nudge_is_refused(void **state)
{
    (void)state;
    static const char *const more[] = { "lattice r=600 l=0.1",
                                        "t-section r=600 l=0.1 c=1uF",
                                        "pole radius=0.5 freq=1k",
                                        "pulse time=5",
                                        "pade time=1",
                                        "bridged-t time=1",
                                        "rotate",
                                        "diffuser",
                                        "allpass1 freq=9" };
    for (size_t i = 0; i < COUNT(more); i++)
        assert_ok(config_add_stage(&rig.channels[1], (char[]){ (char)('a' + i), '\0' }, more[i], 8000,
                                   &checked_error));
    for (struct path p = path_first(); path_exists(&rig, p); path_next(&rig, &p)) {
        if (!param_is_numeric(path_param(&rig, p)))
            continue;
        for (int i = 0; i <= 20; i++) {
            assert_ok(fader_set(&rig, p, i / 20.0, 8000, &checked_error));
            assert_ok(fader_nudge(&rig, p, i % 2 ? 1e30 : -1e30, 8000, &checked_error));
        }
    }
    assert_ok(rig_prepare(&rig, 8000, &checked_error));
}

static void a_fader_reads_back_where_it_was_put(void **state)
{
    (void)state;
    static const char *const paths[] = { "a/gain",      "a/eq/freq",   "a/eq/q",
                                         "a/wait/time", "a/near/time", "a/fx/phase" };
    for (size_t i = 0; i < COUNT(paths); i++)
        for (int k = 0; k <= 37; k++) {
            after_fader(paths[i], k / 37.0);
            assert_near(fader_position(&rig, at(paths[i]), 48000), k / 37.0, 1e-6);
        }
}

static void an_echo_of_a_faders_position_changes_nothing(void **state)
{
    (void)state;
    assert_true(after_fader("a/eq/q", (float)fader_position(&rig, at("a/eq/q"), 48000)) == M_SQRT1_2);
}

static void nudges_add_up_exactly_and_clamp(void **state)
{
    (void)state;
    for (int i = 0; i < 3; i++)
        after_nudge("a/gain", 0.1);
    assert_true(rig_number(&rig, "a/gain") == 0.3 && after_nudge("a/gain", -0.3) == 0);
    assert_true(after_nudge("a/gain", 99) == 24 && after_nudge("a/wait/time", -99) == 0);
    assert_true(after_nudge("a/wait/time", 800) == 800 && after_nudge("a/near/time", 800) == 40);
    assert_true(after_nudge("a/g/sign", -1) == -1 && after_nudge("a/eq/q", 0) == M_SQRT1_2);
}

static void a_hidden_stage_goes_past_the_limit(void **state)
{
    (void)state;
    struct channel *c = &rig.channels[1];
    for (int k = 0; k < MAX_STAGES; k++)
        assert_ok(config_add_stage(c, (char[]){ (char)('a' + k / 8), (char)('a' + k % 8), '\0' }, "rotate",
                                   48000, &checked_error));
    assert_refused(config_add_stage(c, "more", "rotate", 48000, &checked_error), "the limit is 64");
    struct stage *hidden = channel_insert_stage(c, 0, "~track", stage_type_find("delay"));
    assert_ok(stage_set_number(hidden, "time", 5, &checked_error) &&
              rig_prepare(&rig, 48000, &checked_error));
    assert_true(c->n_stages == MAX_STAGES + 1 && c->stages[0].design->delay.whole == 240);
}

#define with_rig(test) cmocka_unit_test_setup_teardown(test, make_rig, clear_rig)

int main(void)
{
    const struct CMUnitTest tests[] = {
        with_rig(every_path_is_listed_once_and_resolves_to_itself),
        with_rig(an_unknown_path_gets_a_suggestion),
        with_rig(a_refused_value_changes_nothing),
        with_rig(only_a_change_of_sound_drops_the_design),
        with_rig(a_time_in_samples_stays_in_samples),
        with_rig(faders_follow_their_scales),
        with_rig(no_fader_position_or_nudge_is_refused),
        with_rig(a_fader_reads_back_where_it_was_put),
        with_rig(an_echo_of_a_faders_position_changes_nothing),
        with_rig(nudges_add_up_exactly_and_clamp),
        with_rig(a_hidden_stage_goes_past_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
