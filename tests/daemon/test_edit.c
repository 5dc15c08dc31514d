/* Transactions on the live rig, with no server. */
#include "daemon/live/designer.h"
#include "daemon/live/private.h"
#include "daemon/presets.h"
#include "tests/support/live/inside.h"

#include <stdio.h>

#define RIG                                                                                                  \
    "[channel a]\nstage d = delay time=1\nstage eq = allpass2 freq=100\n[channel b]\nstage eq = allpass2 "   \
    "freq=200\n"
#define CURVE "phase-eq curve=\"100:1 1000:0\""

static struct live *live;
static struct error err;
static struct observer observer;
static struct {
    char values[1024];
    int structures, presets, done, failed;
    const void *origin;
} told;

static void on_value(void *ctx, const struct change *c, const void *origin)
{
    (void)ctx;
    const size_t n = strlen(told.values);
    const struct param *p = c->stage ? stage_param(c->stage->type, c->index) : &channel_params[c->index];
    snprintf(told.values + n, sizeof told.values - n, "%s/%s ", c->channel->name, p->name);
    told.origin = origin;
}

static void on_structure(void *ctx, const void *origin)
{
    (void)ctx, (void)origin;
    told.structures++;
}

static void on_presets(void *ctx)
{
    (void)ctx;
    told.presets++;
}

static void on_done(void *ctx, const struct error *failure)
{
    (void)ctx;
    ++*(failure ? &told.failed : &told.done);
    if (failure)
        err = *failure;
}

static int start(void **state)
{
    (void)state;
    live = inside_start(RIG);
    memset(&told, 0, sizeof told);
    observer = (struct observer){ NULL, on_value, on_structure, on_presets };
    live_observe(live, &observer);
    return 0;
}

static const struct channel *heard(const char *name)
{
    return rig_find_channel(designer_heard_rig(live->designer), name);
}

static void observers_hear_of_each_value_that_changed_and_from_whom(void **state)
{
    struct edit *e = edit_begin(live, state);
    inside_set(e, "a/eq/freq", "300");
    inside_set(e, "a/eq/freq", "400");
    inside_set(e, "a/d/time", "1");
    inside_set(e, "b/mute", "yes");
    assert_int_equal(edit_commit(e, &err), EDIT_DONE);
    assert_string_equal(told.values, "a/freq b/mute ");
    assert_ptr_equal(told.origin, state);
    assert_int_equal(told.structures, 0);
    assert_string_equal(inside_get("a/eq/freq"), "400");
}

static void an_abort_undoes_values_and_structure_alike(void **state)
{
    (void)state;
    const char *before = inside_dump();
    struct edit *e = edit_begin(live, NULL);
    inside_set(e, "a/eq/freq", "300");
    inside_set(e, "a/label", "Left");
    assert_true(edit_remove_stage(e, &live_rig(live)->channels[0], "d", &err));
    inside_add(e, "a", "more", "phaser");
    inside_set(e, "a/more/rate", "3");
    inside_set(e, "b/eq/q", "3");
    edit_abort(e);
    assert_string_equal(inside_dump(), before);
    assert_string_equal(told.values, "");
    assert_int_equal(told.structures, 0);
}

static void assert_refused_whole(const char *stage, const char *cause)
{
    const char *before = inside_dump();
    struct edit *e = edit_begin(live, NULL);
    inside_set(e, "b/gain", "-3");
    for (int i = 0; i < 60; i++) {
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "s%d", i);
        for (size_t c = 0; c < live_rig(live)->n_channels; c++)
            inside_add(e, live_rig(live)->channels[c].name, name, stage);
    }
    assert_int_equal(edit_commit(e, &err), EDIT_REFUSED);
    assert_contains(err.text, cause);
    assert_string_equal(inside_dump(), before);
}

static void grow_to(int n_channels, const char *stages)
{
    const char *config = RIG;
    for (int i = 2; i < n_channels; i++)
        config = text_of("%s[channel c%d]\n%s", config, i, stages);
    require(inside_reload(config, &err), "%s", err.text);
}

static void too_much_delay_memory_or_load_refuses_the_whole_edit(void **state)
{
    (void)state;
    grow_to(16, "");
    assert_refused_whole("delay time=10s", "1 GB");
    grow_to(SANITIZED ? 64 : MAX_CHANNELS, ""); /* Under a sanitizer, 256 empty channels can be too many. */
    assert_refused_whole("allpass2 freq=100 count=32", "of each JACK period");
}

static void a_rig_that_is_too_heavy_already_can_still_be_muted_and_lightened(void **state)
{
    inside_teardown(state);
    const char *chain = "", *config = "";
    for (int i = 0; i < 32; i++)
        chain = text_of("%sstage s%d = allpass2 freq=100 count=32\n", chain, i);
    char *kept = strdup(chain);
    for (int i = 0; i < MAX_CHANNELS; i++)
        config = text_of("%s[channel c%d]\n%s", config, i, kept);
    free(kept);
    live = inside_start(config);
    assert_at_least(live->load, ENGINE_MAX_LOAD);
    assert_int_equal(inside_commit_one("c1/mute", "yes"), EDIT_DONE);
    assert_int_equal(inside_commit_one("c1/s1/freq", "200"), EDIT_DONE);
    assert_int_equal(inside_commit_one("c1/s1/count", "1"), EDIT_DONE);
}

static void a_slow_design_is_shown_at_once_and_later_values_overtake_it(void **state)
{
    (void)state;
    struct edit *e = edit_begin(live, NULL);
    inside_add(e, "a", "p", CURVE);
    inside_set(e, "a/eq/freq", "500");
    inside_set(e, "b/gain", "-6");
    assert_int_equal(edit_commit(e, &err), EDIT_DESIGNING);
    assert_true(edit_await(live, on_done, NULL));
    assert_string_equal(inside_get("a/eq/freq"), "500");
    assert_near(heard("b")->keys[KEY_GAIN].number, 0, 0);

    assert_int_equal(inside_commit_one("a/mute", "yes"), EDIT_DONE);
    assert_int_equal(inside_commit_one("a/eq/freq", "600"), EDIT_DONE);
    assert_near(heard("a")->keys[KEY_MUTE].number, 1, 0);
    assert_near(heard("a")->stages[1].values[0].number, 600, 0);
    assert_int_equal(heard("a")->n_stages, 2);
    assert_int_equal(inside_commit_one("a/p/curve", "100:0 1000:1"), EDIT_DESIGNING);

    wait_until(inside_turn() && told.done);
    assert_near(heard("b")->keys[KEY_GAIN].number, -6, 0);
    assert_near(heard("a")->stages[1].values[0].number, 600, 0);
    struct stage last;
    assert_true(stage_copy(&last, &heard("a")->stages[2]));
    design_drop(last.design);
    last.design = NULL;
    assert_true(stage_prepare(&last, DEFAULT_RATE_HZ, &err));
    assert_true(design_equal(last.design, heard("a")->stages[2].design));
    stage_clear(&last);

    e = edit_begin(live, NULL);
    inside_add(e, "b", "same", "phase-eq curve=\"100:0 1000:1\"");
    assert_int_equal(edit_commit(e, &err), EDIT_DONE);
}

static struct design *refuse_to_design(const struct value *values, double rate_hz, struct error *why)
{
    (void)values, (void)rate_hz;
    error_write(why, "no such filter");
    return NULL;
}

static void a_slow_design_that_fails_takes_its_edit_back_and_no_other(void **state)
{
    (void)state;
    static const struct stage_type failing = { "failing", .design = refuse_to_design, .slow = true };
    struct stage s;
    stage_init(&s, "f", &failing);
    struct edit *e = edit_begin(live, NULL);
    assert_true(edit_add_stage(e, &live_rig(live)->channels[0], &s, &err));
    inside_set(e, "b/gain", "-6");
    assert_int_equal(edit_commit(e, &err), EDIT_DESIGNING);
    assert_true(edit_await(live, on_done, NULL));
    assert_int_equal(inside_commit_one("b/eq/freq", "900"), EDIT_DONE);
    wait_until(inside_turn() && told.failed);
    assert_string_equal(err.text, "a/f: no such filter");
    assert_int_equal(live_rig(live)->channels[0].n_stages, 2);
    assert_string_equal(inside_get("b/gain"), "0");
    assert_string_equal(inside_get("b/eq/freq"), "900");
    assert_int_equal(told.structures, 2);
}

static void a_preset_loads_even_before_its_save_reaches_the_disk(void **state)
{
    (void)state;
    assert_false(presets_save(live, "../show", on_done, NULL, &err));
    assert_true(presets_save(live, "show", on_done, NULL, &err));
    for (int on_disk = 0; on_disk < 2; on_disk++) {
        inside_commit_one("b/eq/freq", "900");
        struct edit *e = edit_begin(live, NULL);
        require(edit_load_preset(e, "show", NULL, 0, &err), "%s", err.text);
        assert_int_equal(edit_commit(e, &err), EDIT_DONE);
        assert_string_equal(inside_get("b/eq/freq"), "200");
        wait_until(inside_turn() && told.done);
    }
    assert_int_equal(told.presets, 1);
    assert_int_equal(told.structures, 0);

    const char *before = inside_dump();
    struct edit *e = edit_begin(live, NULL);
    assert_true(edit_load_preset(e, "show", (const char *[]){ "b", "a" }, 2, &err));
    assert_string_equal(inside_get("a/eq/freq"), "200");
    edit_abort(e);
    assert_string_equal(inside_dump(), before);
}

#define edit_test(test) cmocka_unit_test_setup_teardown(test, start, inside_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        edit_test(observers_hear_of_each_value_that_changed_and_from_whom),
        edit_test(an_abort_undoes_values_and_structure_alike),
        edit_test(too_much_delay_memory_or_load_refuses_the_whole_edit),
        edit_test(a_rig_that_is_too_heavy_already_can_still_be_muted_and_lightened),
        edit_test(a_slow_design_is_shown_at_once_and_later_values_overtake_it),
        edit_test(a_slow_design_that_fails_takes_its_edit_back_and_no_other),
        edit_test(a_preset_loads_even_before_its_save_reaches_the_disk),
    };
    live_test_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
