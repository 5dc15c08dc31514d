/* apdesign align, as a user runs it. Presets are judged by running them through the engine, or by the
 * formulas of the loudspeakers that were measured. */
#include "conf/config.h"
#include "ctl/apdesign/sound.h"
#include "dsp/fft.h"
#include "dsp/random.h"
#include "dsp/response.h"
#include "tests/support/live.h"
#include "tests/support/programme.h"

#include <complex.h>
#include <unistd.h>

enum { RATE_HZ = 48000, FRAMES = 3 * RATE_HZ, IMPULSE = 32768 };

static const char *output;

static int align(const char *arguments)
{
    unlink(scratch_path("p.conf"));
    return shell_run(&output, "p=$(realpath '%s') && cd '%s' && \"$p\" align -o p.conf %s",
                     built_program("apdesign"), scratch_path(""), arguments);
}

static void align_ok(const char *arguments)
{
    require(align(arguments) == 0, "%s: %s", arguments, output);
}

static void assert_refused(const char *arguments, const char *reason)
{
    require(align(arguments) == 1, "%s: %s", arguments, output);
    assert_contains(output, reason);
    assert_int_not_equal(access(scratch_path("p.conf"), F_OK), 0);
}

/* b is NULL for a mono file. */
static void put_sound(const char *name, const float *a, const float *b, size_t frames, double rate_hz)
{
    struct sound_writer w;
    assert_true(sound_create(&w, scratch_path(name), b ? 2 : 1, rate_hz, frames, NULL));
    float *both = calloc(2 * frames, sizeof *both);
    for (size_t i = 0; b && i < frames; i++) {
        both[2 * i] = a[i];
        both[2 * i + 1] = b[i];
    }
    assert_true(sound_write(&w, b ? both : a, frames, NULL) && sound_finish(&w, NULL));
    free(both);
}

static double rendered_mismatch_db(const char *input)
{
    assert_int_equal(shell_run(NULL, "'%s' render -c '%s' '%s' '%s'", built_program("apdesign"),
                               scratch_path("p.conf"), scratch_path(input), scratch_path("out.wav")),
                     0);
    static float both[2 * FRAMES], sides[2][FRAMES];
    struct sound_reader r;
    size_t got;
    assert_true(sound_open(&r, scratch_path("out.wav"), NULL) && sound_read(&r, both, FRAMES, &got, NULL));
    sound_close(&r);
    for (size_t i = 0; i < COUNT(both); i++)
        sides[i % 2][i / 2] = both[i];
    return mismatch_db(sides[0], sides[1], RATE_HZ, FRAMES);
}

static void recordings_match_after_the_engine_has_run_the_preset(void **state)
{
    (void)state;
    const struct damage cases[][2] = { { { .delay = 0.37 }, { 0 } },
                                       { { 23000.6, false, 1, { { 90, 2 } } },
                                         { 0, true, 1, { { 3000, 0 } } } } };
    float *x = programme_make(PROGRAMME_BAND, 1, FRAMES, RATE_HZ);
    for (size_t k = 0; k < COUNT(cases); k++) {
        float *a = damage_apply(&cases[k][0], x, FRAMES, RATE_HZ, 1);
        float *b = damage_apply(&cases[k][1], x, FRAMES, RATE_HZ, 2);
        put_sound("ab.wav", a, b, FRAMES, RATE_HZ);
        put_sound("a.wav", a, NULL, FRAMES, RATE_HZ);
        put_sound("b.wav", b, NULL, FRAMES - 5000, RATE_HZ);
        align_ok(k ? "a.wav b.wav --names one,two --plot p.svg" : "ab.wav");
        assert_contains(output, "read as           recordings");
        assert_at_most(rendered_mismatch_db("ab.wav"), -35); /* The two noises alone come to -37. */
        free(a);
        free(b);
    }
    free(x);
    assert_contains(file_text(scratch_path("p.conf")), "[channel two]");
    assert_contains(file_text(scratch_path("p.conf")), "max=600");
    assert_contains(file_text(scratch_path("p.svg")), "Phase difference");
}

struct speaker {
    double high_pass_hz, low_pass_hz; /* Linkwitz-Riley of fourth order, or 0. */
    double delay_ms, gain;
    uint64_t room; /* The seed of some reflections, or 0. */
};

static double complex speaker_response(const struct speaker *k, double hz)
{
    double complex h = k->gain;
    if (k->high_pass_hz > 0) {
        double complex s = I * hz / k->high_pass_hz;
        h *= cpow(s * s / (s * s + M_SQRT2 * s + 1), 2);
    }
    if (k->low_pass_hz > 0) {
        double complex s = I * hz / k->low_pass_hz;
        h /= cpow(s * s + M_SQRT2 * s + 1, 2);
    }
    double complex room = 1;
    uint64_t seed = k->room;
    for (int i = 0; k->room && i < 8; i++) {
        double level = random_between(&seed, -0.4, 0.4);
        room += level * cexp(-2 * I * M_PI * hz * random_between(&seed, 0.002, 0.04));
    }
    return h * room * cexp(-2 * I * M_PI * hz * k->delay_ms / 1000);
}

static void put_text(const char *name, const char *header, const struct speaker *k, double per_octave)
{
    FILE *out = fopen(scratch_path(name), "w");
    require(out, "cannot write %s", name);
    fputs(header, out);
    for (int i = 0; i < 11.2 * per_octave; i++) {
        double hz = 10 * exp2(i / per_octave);
        double complex h = speaker_response(k, hz);
        fprintf(out, "%.6f %.4f %.4f\n", hz, 90 + to_db(cabs(h)), carg(h) * 180 / M_PI);
    }
    fclose(out);
}

static void put_impulse(const char *name, const struct speaker *k, double rate_hz)
{
    static float complex bins[IMPULSE / 2 + 1];
    static float samples[IMPULSE];
    for (size_t i = 1; i < IMPULSE / 2; i++)
        bins[i] = (float complex)speaker_response(k, (double)i * rate_hz / IMPULSE);
    struct fft *fft = fft_new(IMPULSE);
    fft_inverse(fft, bins, samples);
    fft_free(fft);
    put_sound(name, samples, NULL, IMPULSE, rate_hz);
}

static struct config load_preset(void)
{
    struct config config;
    struct error err;
    require(config_load(&config, scratch_path("p.conf"), READ_PRESET, RATE_HZ, &err) &&
                config_prepare(&config, RATE_HZ, &err),
            "%s", err.text);
    return config;
}

/* The two loudspeakers wherever they are within 10 dB, every 1/48 octave, each after its channel of the
 * preset. */
struct crossover {
    size_t n;
    double hz[480];
    double complex a[480], b[480];
};

static struct crossover crossover_of(const struct speaker k[2], bool with_preset)
{
    struct crossover c = { 0 };
    struct config preset = with_preset ? load_preset() : (struct config){ 0 };
    for (int i = -270; i <= 207; i++) {
        double hz = 1000 * exp2(i / 48.0);
        c.hz[c.n] = hz;
        c.a[c.n] =
            speaker_response(&k[0], hz) * (with_preset ? channel_response(&preset.rig.channels[0], hz).h : 1);
        c.b[c.n] =
            speaker_response(&k[1], hz) * (with_preset ? channel_response(&preset.rig.channels[1], hz).h : 1);
        c.n += fabs(to_db(cabs(c.a[c.n] / c.b[c.n]))) <= 10;
    }
    if (with_preset)
        config_clear(&preset);
    return c;
}

static double loss_db(const struct crossover *c, double delay_s, double sign)
{
    double sum = 0;
    for (size_t i = 0; i < c->n; i++)
        sum += pow(cabs(c->a[i] + sign * c->b[i] * cexp(-2 * I * M_PI * c->hz[i] * delay_s)) /
                       (cabs(c->a[i]) + cabs(c->b[i])),
                   2);
    return -10 * log10(sum / (double)c->n);
}

static double preset_loss_db(const struct speaker k[2])
{
    struct crossover c = crossover_of(k, true);
    return loss_db(&c, 0, 1);
}

static double number_after(const char *words)
{
    assert_contains(output, words);
    return strtod(strstr(output, words) + strlen(words), NULL);
}

static void a_sub_and_a_top_get_their_distance_and_no_sections(void **state)
{
    (void)state;
    const struct speaker k[] = { { 0, 90, 38.4, -1 }, { 90, 0, 30, 1 } };
    put_text("sub.txt", "", &k[0], 48);
    put_text("top.txt", "* with no timing reference\n", &k[1], 31.7);
    align_ok("sub.txt top.txt --names sub,top --plot p.svg");
    assert_near(number_after("top by "), 8.4, 0.01);
    assert_contains(output, "invert top");
    assert_contains(output, "allpass           none");
    assert_contains(output, "top.txt was measured with no timing reference");
    assert_null(strstr(output, "cycles"));
    assert_near(fabs(number_after("runner-up         delay top by ") - 8.4), 0.5 * 1000 / 90, 0.5);
    struct crossover before = crossover_of(k, false);
    assert_near(number_after("summation loss    before "), loss_db(&before, 0, 1), 0.02);
    assert_at_most(preset_loss_db(k), 0.001);
    assert_contains(file_text(scratch_path("p.svg")), "Summation loss");
}

/* Over so narrow an overlap, a section can stand in for a cycle of delay and sum as well. */
static void a_crossover_is_aligned_in_the_cycle_of_its_arrival_times(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 4; seed++) {
        uint64_t draw = seed;
        double hz = random_between(&draw, 70, 130), late_ms = random_between(&draw, 6, 15);
        put_text("sub.txt", "", &(struct speaker){ 30, hz, 10 + late_ms, 1 }, 48);
        put_text("top.txt", "", &(struct speaker){ hz, 0, 10, 1 }, 48);
        align_ok("sub.txt top.txt");
        assert_near(number_after("delay             b by "), late_ms, 0.6 * 1000 / hz);
        assert_null(strstr(output, "cycles"));
    }
}

static void a_result_a_cycle_from_the_arrival_times_is_pointed_out(void **state)
{
    (void)state;
    put_text("sub.txt", "", &(struct speaker){ 0, 100, 25, 1 }, 48);
    put_text("top.txt", "", &(struct speaker){ 100, 0, 5, 1 }, 48);
    align_ok("sub.txt top.txt --max-delay 12 --sections 0");
    assert_at_most(number_after("b by "), 12);
    assert_contains(output, "from the difference in arrival times");
}

static void a_fraction_of_a_sample_between_measurements_is_kept(void **state)
{
    (void)state;
    const struct speaker early = { 60, 0, 20, 1 }, late = { 60, 0, 20 + 10.37 / 48, 1 };
    put_impulse("a.wav", &early, RATE_HZ);
    put_impulse("b.wav", &late, RATE_HZ);
    put_text("a.txt", "", &early, 48);
    put_text("b.txt", "", &late, 96.3);
    for (int text = 0; text < 2; text++) {
        align_ok(text ? "a.txt b.txt" : "a.wav b.wav");
        assert_contains(output, text ? "measurements" : "impulse responses");
        assert_near(number_after(" ms ("), 10.37, 0.01);
        assert_at_most(preset_loss_db((struct speaker[]){ early, late }), 1e-5);
    }
}

static void in_a_room_it_is_never_worse_than_delay_and_polarity_alone(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 3; seed++) {
        uint64_t draw = seed;
        const struct speaker k[] = {
            { 25, random_between(&draw, 80, 140), random_between(&draw, 5, 20), 1, 2 * seed },
            { 70, 0, random_between(&draw, 5, 20), seed % 2 ? 1 : -1, 2 * seed + 1 }
        };
        put_impulse("a.wav", &k[0], RATE_HZ);
        put_impulse("b.wav", &k[1], RATE_HZ);
        struct crossover c = crossover_of(k, false);
        double plain = INFINITY;
        for (int step = -600; step <= 600; step++)
            plain = fmin(plain, fmin(loss_db(&c, step * 5e-5, 1), loss_db(&c, step * 5e-5, -1)));
        align_ok("a.wav b.wav --sections 0");
        assert_at_most(preset_loss_db(k), plain + 1e-4);
        align_ok("a.wav b.wav");
        assert_at_most(preset_loss_db(k), plain - 0.05);
        for (const char *q = output; (q = strstr(q, ", q ")); q++)
            assert_at_most(strtod(q + 4, NULL), 3);
    }
}

static double group_delay_ms(const struct speaker *k, double hz)
{
    return -carg(speaker_response(k, hz + 0.01) / speaker_response(k, hz - 0.01)) / (2 * M_PI * 0.02) * 1000;
}

static void flatten_evens_out_the_group_delay(void **state)
{
    (void)state;
    const struct speaker k = { 300, 3400, 7, 1 };
    put_text("line.txt", "", &k, 48);
    align_ok("--flatten line.txt --band 300-3.4k --plot p.svg");
    struct config preset = load_preset();
    double least = INFINITY, most = 0, span = group_delay_ms(&k, 300) - group_delay_ms(&k, 3400);
    for (int hz = 300; hz <= 3400; hz += 10) {
        double ms = group_delay_ms(&k, hz) + response_delay_ms(channel_response(&preset.rig.channels[0], hz));
        least = fmin(least, ms);
        most = fmax(most, ms);
    }
    assert_at_most(most - least, 0.1 * span);
    assert_int_equal(preset.rig.n_channels, 1);
    config_clear(&preset);
}

static void it_says_when_it_does_not_know_and_writes_nothing(void **state)
{
    (void)state;
    const struct speaker sub = { 0, 80, 5, 1 }, tweeter = { 2000, 0, 5, 1 };
    float *music = programme_make(PROGRAMME_BAND, 1, FRAMES, RATE_HZ),
          *silence = calloc(FRAMES, sizeof(float));
    put_sound("music.wav", music, NULL, FRAMES, RATE_HZ);
    put_sound("slow.wav", music, NULL, FRAMES, 44100);
    put_sound("silence.wav", silence, NULL, FRAMES, RATE_HZ);
    free(music);
    free(silence);
    put_text("sub.txt", "", &sub, 24);
    put_text("tweeter.txt", "", &tweeter, 24);
    put_text("far.txt", "", &(struct speaker){ 2000, 0, 60, 1 }, 24);
    put_impulse("sub.wav", &sub, RATE_HZ);
    put_impulse("tweeter.wav", &tweeter, RATE_HZ);
    file_put(scratch_path("level.txt"), "20 80\n40 81\n80 82\n160 70\n");
    assert_refused("music.wav silence.wav", "silence.wav is silent");
    assert_refused("sub.wav silence.wav", "silence.wav is silent");
    assert_refused("music.wav slow.wav", "sample rates differ");
    assert_refused("sub.txt tweeter.txt", "no overlap");
    assert_refused("sub.wav tweeter.wav", "no overlap");
    assert_refused("sub.txt sub.txt --band 5k-10k", "no overlap");
    assert_refused("tweeter.txt far.txt", "arrival times differ by 55.0 ms");
    assert_refused("sub.txt level.txt", "no phase");
    assert_refused("music.wav sub.txt", "cannot be aligned with a recording");
    assert_refused("music.wav", "not a stereo file");
    assert_refused("--flatten music.wav", "is a recording");
    assert_refused("sub.txt missing.txt", "missing.txt");
    assert_refused("sub.txt sub.txt --plot sub.txt", "is an input");
    assert_refused("sub.txt sub.txt --plot nowhere/p.svg", "nowhere/p.svg");
    assert_int_equal(align("sub.txt sub.txt --band 200-100"), 2);
    assert_int_equal(align("sub.txt sub.txt --names a,a"), 2);
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(recordings_match_after_the_engine_has_run_the_preset),
        cmocka_unit_test(a_sub_and_a_top_get_their_distance_and_no_sections),
        cmocka_unit_test(a_crossover_is_aligned_in_the_cycle_of_its_arrival_times),
        cmocka_unit_test(a_result_a_cycle_from_the_arrival_times_is_pointed_out),
        cmocka_unit_test(a_fraction_of_a_sample_between_measurements_is_kept),
        cmocka_unit_test(in_a_room_it_is_never_worse_than_delay_and_polarity_alone),
        cmocka_unit_test(flatten_evens_out_the_group_delay),
        cmocka_unit_test(it_says_when_it_does_not_know_and_writes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
