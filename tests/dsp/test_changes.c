/* When a change is heard, and what it leaves alone. */
#include "tests/support/check.h"
#include "tests/support/playback.h"

enum { RATE = 48000, MS = RATE / 1000, GLIDE = 50 * MS, FRAMES = 2000 * MS, CHANNELS = 3 };

struct cue {
    size_t at;
    const char *changes;
};

static float *noise, *heard, *wanted;

/* The cues end with an empty one. */
static void play(float *out, const char *rig, const struct cue *cues)
{
    struct playback *p = playback_start(rig, RATE, NULL);
    for (size_t at = 0;; cues++) {
        const size_t until = cues && cues->changes ? cues->at : FRAMES;
        playback_run(p, noise + at, out + at, FRAMES, until - at, 64);
        if (until == FRAMES)
            break;
        playback_change(p, cues->changes);
        at = until;
    }
    playback_stop(p);
}

static double difference_db(size_t channel, size_t from, size_t to)
{
    return to_db(
        signal_difference(heard + channel * FRAMES + from, wanted + channel * FRAMES + from, to - from));
}

static void assert_delayed(size_t from, size_t to, size_t delay)
{
    assert_true(signal_difference(heard + from, noise + from - delay, to - from) < 1e-9);
}

static void a_value_starts_at_once_and_takes_the_glide_time(void **state)
{
    (void)state;
    play(heard, "[channel a]\n[channel b]\n", (struct cue[]){ { 1001, "a/mute=yes b/invert=yes" }, { 0 } });
    assert_delayed(0, 1002, 0);
    assert_true(heard[1020] != noise[1020]);
    assert_near(heard[1001 + GLIDE / 2], 0.5 * noise[1001 + GLIDE / 2], 1e-7);
    assert_true(heard[FRAMES + 1001 + GLIDE / 2] == 0);
    assert_true(signal_peak(heard + 1001 + GLIDE, FRAMES - 1001 - GLIDE) == 0);
}

static void a_large_jump_is_over_in_four_glides(void **state)
{
    (void)state;
    play(heard, "[channel a]\nstage s = allpass2 freq=30 q=4\n",
         (struct cue[]){ { 999, "a/s/freq=9000" }, { 0 } });
    play(wanted, "[channel a]\nstage s = allpass2 freq=9000 q=4\n", NULL);
    assert_at_most(difference_db(0, 999 + 4 * GLIDE, FRAMES), -120);
}

static void untouched_stages_and_channels_keep_their_sound(void **state)
{
    (void)state;
#define RINGING                                                                                              \
    "stage r = allpass2 freq=90 q=100\nstage d = delay time=20.3\nstage f = diffuser g=0.9\nstage p = "      \
    "phaser\n"
    const char *rig = "[channel a]\n" RINGING "[channel b]\n" RINGING "stage e = allpass2 freq=4000\n"
                      "[channel c]\n" RINGING;
    play(wanted, rig, NULL);
    play(heard, rig,
         (struct cue[]){
             { 5000, "b/e/freq=5000 c/r/freq=91" },
             { 6000, "b/e/freq=40 c/d/time=3 c/p/stages=8" },
             { 9000, "[channel a]\n" RINGING "[channel b]\n" RINGING "stage x = rotate\n[channel c]\n" },
             { 20000, rig },
             { 0 } });
    assert_at_most(difference_db(0, 0, FRAMES), -140);
    assert_at_most(difference_db(1, 20000 + 8 * GLIDE, FRAMES), -120);
}

static void a_section_keeps_its_state_into_and_out_of_a_move(void **state)
{
    (void)state;
    const char *rig =
        "[channel a]\nstage s = allpass2 freq=50 q=20\n[channel b]\nstage s = allpass1 freq=5\n";
    play(wanted, rig, NULL);
    play(heard, rig, (struct cue[]){ { 30000, "a/s/freq=50.0000001 b/s/freq=5.0000001" }, { 0 } });
    assert_at_most(difference_db(0, 0, FRAMES), -130);
    assert_at_most(difference_db(1, 0, FRAMES), -130);
}

static void a_bypassed_delay_keeps_recording(void **state)
{
    (void)state;
    play(heard, "[channel a]\nstage d = delay time=400 bypass=yes\n",
         (struct cue[]){ { 500 * MS, "a/d/bypass=no" }, { 0 } });
    assert_delayed(0, 500 * MS, 0);
    assert_delayed(500 * MS + GLIDE, FRAMES, 400 * MS);
}

static void a_new_delay_is_unheard_until_it_has_history(void **state)
{
    (void)state;
    play(heard, "[channel a]\n",
         (struct cue[]){ { 100 * MS, "[channel a]\nstage d = delay time=700\n" }, { 0 } });
    assert_delayed(0, 800 * MS, 0);
    assert_delayed(800 * MS + GLIDE, FRAMES, 700 * MS);
}

static void a_change_that_is_still_waiting_gives_way_to_a_newer_one(void **state)
{
    (void)state;
    play(heard, "[channel a]\nstage d = delay time=10\n",
         (struct cue[]){ { 100 * MS, "a/d/time=10000" }, { 200 * MS, "a/d/time=20" }, { 0 } });
    assert_delayed(10 * MS, 200 * MS, 10 * MS);
    assert_delayed(200 * MS + GLIDE, FRAMES, 20 * MS);
}

static void a_waiting_delay_holds_up_no_other_stage(void **state)
{
    (void)state;
    play(heard, "[channel a]\nstage e = allpass2 freq=30\nstage d = delay time=0\n",
         (struct cue[]){ { 10 * MS, "a/d/time=9000" }, { 20 * MS, "a/e/bypass=yes" }, { 0 } });
    assert_delayed(20 * MS + GLIDE, FRAMES, 0);
}

static void a_mute_does_not_wait_for_a_fader(void **state)
{
    (void)state;
    play(heard, "[channel a]\n",
         (struct cue[]){ { 1, "a/gain=-1" },
                         { 2, "a/gain=-2" },
                         { 3, "a/gain=-3" },
                         { 4, "a/gain=-4" },
                         { 5, "a/gain=-5" },
                         { 6, "a/mute=yes" },
                         { 0 } });
    assert_true(signal_peak(heard + 6 + GLIDE, FRAMES - 6 - GLIDE) == 0);
}

static void bypass_during_sound_leaves_nothing_for_a_return_in_silence(void **state)
{
    (void)state;
    struct playback *p = playback_start(
        "[channel a]\nstage f = diffuser g=0.9\nstage e = allpass2 freq=40 q=50\n", RATE, NULL);
    float *silence = signal_silence(RATE);
    playback_run(p, noise, heard, 0, 5000, 64);
    playback_change(p, "a/bypass=yes");
    playback_run(p, noise, heard, 0, 5000, 64);
    playback_change(p, "a/bypass=no");
    playback_run(p, silence, heard, 0, RATE, 64);
    assert_true(signal_peak(heard, RATE) == 0);
    playback_stop(p);
    free(silence);
}

static void phasers_of_equal_rate_stay_locked(void **state)
{
    (void)state;
    play(heard, "[channel a]\nstage p = phaser rate=1\n[channel b]\nstage p = phaser rate=1\n[channel c]\n",
         (struct cue[]){ { 7001, "a/p/rate=2.7" },
                         { 15003, "b/p/rate=2.7" },
                         { 20000,
                           "[channel a]\nstage p = phaser rate=2.7\n[channel b]\nstage p = phaser rate=2.7\n"
                           "[channel c]\nstage q = phaser rate=2.7\n" },
                         { 0 } });
    for (size_t c = 1; c < CHANNELS; c++)
        assert_at_most(to_db(signal_difference(heard + RATE, heard + c * FRAMES + RATE, RATE)), -120);
}

static void a_sum_can_be_turned_round_while_it_plays(void **state)
{
    (void)state;
    play(heard, "[channel a]\ngain = -20\n[channel b]\nsum = a\ninvert = yes\n",
         (struct cue[]){ { 1000, "[channel a]\ngain = -20\nsum = b\n[channel b]\ninvert = yes\n" }, { 0 } });
    for (size_t n = 0; n < 1000; n++)
        assert_near(heard[FRAMES + n], -0.1 * noise[n], 1e-7);
    for (size_t n = 1000 + 3 * GLIDE; n < FRAMES; n++) {
        assert_near(heard[n], -0.1 * noise[n], 1e-7);
        assert_near(heard[FRAMES + n], -noise[n], 1e-7);
    }
}

static void a_sum_can_be_a_phasers_cv(void **state)
{
    (void)state;
    play(wanted, "[channel a]\nstage p = phaser shape=cv cv=c\n[channel b]\n[channel c]\n", NULL);
    struct playback *p = playback_start(
        "[channel a]\nstage p = phaser shape=cv cv=b\n[channel b]\nsum = c\n[channel c]\n", RATE, NULL);
    engine_render(p->engine, (const float *[]){ noise, NULL, noise }, (float *[]){ heard, NULL, NULL }, 3,
                  FRAMES);
    assert_at_most(difference_db(0, 0, FRAMES), -140);
    playback_stop(p);
}

static void a_channel_fades_in_and_out_and_then_frees_its_slot(void **state)
{
    (void)state;
    struct playback *p = playback_start("[channel a]\nstage d = delay time=100\n", RATE, NULL);
    struct engine *e = engine_new(RATE, NULL);
    for (size_t n = 0; n < FRAMES; n++) {
        wanted[n] = 1;
        heard[n] = heard[FRAMES + n] = NAN;
    }
    assert_true(engine_set(e, &p->config.rig, (uint16_t[]){ 1 }, 50, NULL));
    engine_render(e, (const float *[]){ NULL, wanted }, (float *[]){ heard + FRAMES, heard }, 2, RATE);
    assert_true(engine_set(e, &(struct rig){ 0 }, NULL, 50, NULL));
    assert_true(engine_slot_in_use(e, 1));
    engine_render(e, (const float *[]){ NULL, wanted }, (float *[]){ NULL, heard + RATE }, 2, RATE);
    assert_false(engine_slot_in_use(e, 1));
    assert_true(signal_peak(heard + FRAMES, RATE) == 0);
    assert_true(heard[100 * MS + GLIDE] == 1 && heard[RATE + GLIDE] == 0);
    assert_at_most(signal_difference(heard, heard + 1, FRAMES - 1), 2.0 / GLIDE);
    engine_free(e);
    playback_stop(p);
}

int main(void)
{
    noise = signal_noise(FRAMES, 1, 0.5);
    heard = signal_silence(CHANNELS * FRAMES);
    wanted = signal_silence(CHANNELS * FRAMES);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_value_starts_at_once_and_takes_the_glide_time),
        cmocka_unit_test(a_large_jump_is_over_in_four_glides),
        cmocka_unit_test(untouched_stages_and_channels_keep_their_sound),
        cmocka_unit_test(a_section_keeps_its_state_into_and_out_of_a_move),
        cmocka_unit_test(a_bypassed_delay_keeps_recording),
        cmocka_unit_test(a_new_delay_is_unheard_until_it_has_history),
        cmocka_unit_test(a_change_that_is_still_waiting_gives_way_to_a_newer_one),
        cmocka_unit_test(a_waiting_delay_holds_up_no_other_stage),
        cmocka_unit_test(a_mute_does_not_wait_for_a_fader),
        cmocka_unit_test(bypass_during_sound_leaves_nothing_for_a_return_in_silence),
        cmocka_unit_test(phasers_of_equal_rate_stay_locked),
        cmocka_unit_test(a_sum_can_be_turned_round_while_it_plays),
        cmocka_unit_test(a_sum_can_be_a_phasers_cv),
        cmocka_unit_test(a_channel_fades_in_and_out_and_then_frees_its_slot),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
