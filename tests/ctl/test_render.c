/* apdesign render as a user runs it, against formulas and against SoX. */
#include "ctl/apdesign/sound.h"
#include "dsp/random.h"
#include "tests/support/configs.h"
#include "tests/support/live.h"

#include <unistd.h>

enum { FRAMES = 24000, MOST = 3 * 2 * FRAMES };

struct take {
    float samples[MOST];
    size_t frames, channels;
};

static struct take input, ours, theirs;
static const char *output;

static void make_input(size_t channels, double rate_hz)
{
    uint64_t seed = 4;
    input.frames = FRAMES;
    input.channels = channels;
    for (size_t i = 0; i < FRAMES * channels; i++)
        input.samples[i] = (float)random_between(&seed, -0.2, 0.2);
    struct sound_writer w;
    assert_ok(sound_create(&w, "in.wav", channels, rate_hz, FRAMES, &checked_error) &&
              sound_write(&w, input.samples, FRAMES, &checked_error) && sound_finish(&w, &checked_error));
}

static void load(struct take *take, const char *path)
{
    struct sound_reader r;
    assert_ok(sound_open(&r, path, &checked_error) &&
              sound_read(&r, take->samples, MOST / r.channels, &take->frames, &checked_error));
    take->channels = r.channels;
    sound_close(&r);
}

static char apdesign[PATH_MAX];

static int run(const char *config, const char *arguments)
{
    file_put("rig.conf", config);
    return shell_run(&output, "%s render -c rig.conf %s", apdesign, arguments);
}

static void render(struct take *take, const char *config, const char *options)
{
    require(run(config, text_of("in.wav out.wav %s", options)) == 0, "%s", output);
    load(take, "out.wav");
}

/* The worst sample, over the input's peak. */
static double difference_db(const struct take *a, const struct take *b)
{
    double worst = 0;
    assert_int_equal(a->channels, b->channels);
    assert_true(a->frames >= FRAMES && b->frames >= FRAMES);
    for (size_t i = 0; i < FRAMES * a->channels; i++) {
        double error = fabs((double)a->samples[i] - b->samples[i]);
        worst = error <= worst ? worst : isnan(error) ? INFINITY : error;
    }
    return to_db(worst / 0.2);
}

static void run_sox(const char *effects)
{
    require(shell_run(&output, "sox -V1 in.wav sox.wav %s", effects) == 0, "%s", output);
    load(&theirs, "sox.wav");
}

static void allpass2_is_soxs_allpass(void **state)
{
    (void)state;
    static const double cases[][3] = {
        { 48000, 85, 0.9 }, { 44100, 1000, 0.707 }, { 96000, 15000, 4 }, { 192000, 20, 10 }
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        make_input(1, cases[i][0]);
        render(&ours, text_of("[channel a]\nstage s = allpass2 freq=%g q=%g", cases[i][1], cases[i][2]), "");
        run_sox(text_of("allpass %g %gq", cases[i][1], cases[i][2]));
        print_message("against SoX: %.1f dB\n", difference_db(&ours, &theirs));
        assert_at_most(difference_db(&ours, &theirs), -120);
    }
}

static void an_export_run_in_sox_sounds_the_same(void **state)
{
    (void)state;
    static const char *const rigs[] = {
        "[channel a]\ngain = -3\nstage a = allpass1 freq=120 form=lead\nstage b = allpass2 freq=85 q=3 "
        "count=2\n"
        "stage c = delay time=3.4m\nstage d = bridged-t time=0.2\nstage e = pade time=1 order=3\n"
        "stage f = general coeffs=\"1 -0.9 0.6 -0.2\"\nstage g = delay time=0.3smp\n",
        "[channel a]\nstage s = allpass2 freq=85\n[channel b]\ninvert = yes\nstage d = delay time=2\nstage s "
        "= allpass2 freq=85\n",
    };
    for (size_t i = 0; i < COUNT(rigs); i++) {
        make_input(i + 1, 44100 + 3900 * (double)i);
        render(&ours, rigs[i], "");
        run_sox(text_of("$(%s export -c rig.conf --to sox --rate %s 2>/dev/null)", apdesign,
                        i ? "48k" : "44.1k"));
        print_message("exported to SoX: %.1f dB\n", difference_db(&ours, &theirs));
        assert_at_most(difference_db(&ours, &theirs), -100);
    }
}

static void channels_take_the_file_in_order_and_sums_take_none(void **state)
{
    (void)state;
    const char *rig =
        "[channel mix]\nsum = a, b\n[channel a]\nstage d = delay time=10smp\n[channel b]\ninvert = yes\n";
    for (size_t width = 1; width <= 2; width++) {
        make_input(width, 48000);
        render(&ours, rig, "--tail 10smp --block 100");
        assert_true(ours.channels == 3 && ours.frames == FRAMES + 10);
        for (size_t i = 0; i < ours.frames; i++) {
            float a = i < 10 ? 0 : input.samples[(i - 10) * width],
                  b = i < FRAMES ? -input.samples[i * width + width - 1] : 0;
            assert_true(ours.samples[3 * i + 1] == a && ours.samples[3 * i + 2] == b);
            assert_near(ours.samples[3 * i], a + b, 1e-7);
        }
    }
    assert_int_equal(run("[channel a]\n[channel b]\n[channel c]", "in.wav out.wav"), 1);
    assert_contains(output, "in.wav has 2 channels, and the rig takes 3");
}

#define PAIR                                                                                                 \
    "[daemon]\nglide = 10 ms\n[channel a]\nstage eq = allpass2 freq=500\n[channel b]\nstage eq = allpass2 "  \
    "freq=500\n"

static void an_event_starts_on_its_sample_at_any_block_size(void **state)
{
    (void)state;
    make_input(2, 48000);
    render(&theirs, PAIR, "");
    file_put(
        "events",
        "\xef\xbb\xbf# out of order\r\n0,2 s {a,b}/eq/freq 0.6 kHz\r\n\r\n4801smp /ch/a/gain -20 ; quiet\r\n"
        "210\t/fader/b/gain\t0\r\n300ms /nudge/*/eq/q 1\r\n9s a/mute on\r\n");
    render(&ours, PAIR, "--events events --block 8192");
    assert_contains(output, "events:7: this event and 0 more come after the end");
    size_t first = 0;
    while (first < 2 * (size_t)FRAMES && ours.samples[first] == theirs.samples[first])
        first++;
    /* The glide leaves so gently that its first few samples round to the same floats. */
    assert_in_range(first / 2, 4801, 4801 + 16);

    static const char *const blocks[] = { "1", "64", "1000" };
    for (size_t i = 0; i < COUNT(blocks); i++) {
        render(&theirs, PAIR, text_of("--events events --block=%s", blocks[i]));
        assert_at_most(difference_db(&ours, &theirs), -120);
    }
    render(&theirs,
           "[channel a]\ngain = -20\nstage eq = allpass2 freq=600 q=1.7071067811865\n"
           "[channel b]\ngain = -60\nstage eq = allpass2 freq=600 q=1.7071067811865\n",
           "");
    for (size_t i = 2 * FRAMES - 200; i < 2 * (size_t)FRAMES; i++)
        assert_near(ours.samples[i], theirs.samples[i], 1e-8);
}

static void a_failure_leaves_both_files_as_they_were(void **state)
{
    (void)state;
    static const char *const events[][2] = {
        { "1s a/eq/freq 0", "events:1: freq is 0 Hz" },
        { "\n1s a/eq/frq 9", "events:2: unknown allpass2 parameter" },
        { "1s a/eq/freq", "events:1: expected TIME PATH VALUE" },
        { "-1 a/gain 0", "before the start" },
        { "1,500 a/gain 0", "ambiguous" },
        { "1s x*/gain 0", "matches no path" },
        { "1s {a/gain 0", "events:1: " },
    };
    make_input(2, 48000);
    file_put("out.wav", "precious");
    for (size_t i = 0; i < COUNT(events); i++) {
        file_put("events", events[i][0]);
        assert_int_equal(run(PAIR, "in.wav out.wav --events events"), 1);
        assert_contains(output, events[i][1]);
    }
    assert_int_equal(shell_run(NULL, "sox -V1 in.wav -b 16 whole.flac && head -c 30000 whole.flac > cut.flac "
                                     "&& sox -V1 -n -r 400k fast.wav trim 0 9s"),
                     0);
    assert_int_equal(shell_run(NULL, "head -c 30000 in.wav > cut.wav"), 0);
    static const char *const arguments[][2] = {
        { "cut.wav out.wav", "cut.wav: the file is cut short" },
        { "none.wav out.wav", "none.wav: No such file" },
        { "rig.conf out.wav", "cannot read it as a sound file" },
        { "cut.flac out.wav", "cut.flac: damaged or cut short" },
        { "fast.wav out.wav", "the sample rate is 400000 Hz" },
        { "in.wav ./in.wav", "is an input too" },
        { "in.wav no/out.wav", "cannot write no/out.wav" },
    };
    for (size_t i = 0; i < COUNT(arguments); i++) {
        assert_int_equal(run(PAIR, arguments[i][0]), 1);
        assert_contains(output, arguments[i][1]);
    }
    assert_int_equal(shell_run(&output, "ulimit -f 64; %s render -c rig.conf in.wav out.wav", apdesign), 1);
    assert_contains(output, "File too large");
    assert_string_equal(file_text("out.wav"), "precious");
    load(&ours, "in.wav");
    assert_memory_equal(ours.samples, input.samples, sizeof(float) * 2 * FRAMES);
}

static void a_pipe_is_read_to_its_end(void **state)
{
    (void)state;
    make_input(1, 48000);
    file_put("rig.conf", "[channel a]");
    require(shell_run(&output, "cat in.wav | %s render -c rig.conf - out.wav", apdesign) == 0, "%s", output);
    load(&ours, "out.wav");
    assert_int_equal(ours.frames, FRAMES);
    assert_memory_equal(ours.samples, input.samples, sizeof(float) * FRAMES);
    assert_true(strncmp(file_text("out.wav"), "RIFF", 4) == 0);
}

static void usage_errors_exit_with_2(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "", "usage: apdesign COMMAND" },
        { "rendre", "did you mean \"render\"" },
        { "render a b", "--config FILE is missing" },
        { "render -c f a", "missing" },
        { "render -c f a b c", "too many" },
        { "render a b -c", "needs FILE" },
        { "render -c f a b --blok 1", "did you mean --block" },
        { "render -c f a b --block 0", "--block is 0" },
        { "render -c f a b --tail -1s", "--tail is -1000 ms" },
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_int_equal(shell_run(&output, "%s %s", apdesign, cases[i][0]), 2);
        assert_contains(output, cases[i][1]);
    }
    assert_int_equal(shell_run(&output, "%s --version && %s render --help", apdesign, apdesign), 0);
    assert_contains(output, "apdesign " ALLPASS_VERSION "\nusage: apdesign render");
}

int main(void)
{
    live_test_init();
    if (!realpath(built_program("apdesign"), apdesign) || chdir(scratch_path(".")) != 0)
        return 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(allpass2_is_soxs_allpass),
        cmocka_unit_test(an_export_run_in_sox_sounds_the_same),
        cmocka_unit_test(channels_take_the_file_in_order_and_sums_take_none),
        cmocka_unit_test(an_event_starts_on_its_sample_at_any_block_size),
        cmocka_unit_test(a_failure_leaves_both_files_as_they_were),
        cmocka_unit_test(a_pipe_is_read_to_its_end),
        cmocka_unit_test(usage_errors_exit_with_2),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
