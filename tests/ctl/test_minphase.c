/* apdesign minphase as a user runs it: what it prints must load, and give the filter back. */
#include "ctl/apdesign/sound.h"
#include "dsp/random.h"
#include "tests/support/formula.h"
#include "tests/support/live.h"

#include <unistd.h>

static int apdesign(const char **output, const char *arguments)
{
    return shell_run(output, "cd %s && %s %s", scratch_path(""), built_program("apdesign"), arguments);
}

/* The polynomial whose coefficients follow `start`, up to the end of that line. */
static long double complex polynomial_at(const char *text, const char *start, double hz)
{
    char *at = strstr(text, start), *end;
    require(at, "\"%s\" lacks \"%s\"", text, start);
    at += strlen(start);
    long double complex sum = 0;
    for (int k = 0; *at && *at != '\n'; k++, at = end) {
        sum += strtod(at, &end) * cexpl(-2 * M_PIl * I * k * hz / 48000);
        require(end > at, "no number at \"%.20s\"", at);
    }
    return sum;
}

/* The product of the stage lines that start so. */
static long double complex stages_at(const char *text, const char *start, double hz)
{
    long double complex h = 1;
    for (const char *at = text; (at = strstr(at, start)); at++) {
        const char *line = strstr(at, "= ") + 2;
        h *= formula_response(stage_from(48000, "%.*s", (int)strcspn(line, "\n"), line), hz, 48000);
    }
    return h;
}

static const char *assert_splits(const char *b, const char *a)
{
    const char *output;
    assert_int_equal(apdesign(&output, text_of("minphase --b '%s' --a '%s'", b, a)), 0);
    for (int hz = 20; hz < 24000; hz *= 2) {
        long double complex wanted = polynomial_at(b, "", hz) / polynomial_at(a, "", hz);
        long double complex minimum = polynomial_at(output, "b =", hz) / polynomial_at(output, "\na =", hz);
        long double complex back =
            minimum * stages_at(output, "stage excess", hz) / stages_at(output, "stage mend", hz);
        assert_at_most(to_db((double)cabsl(back / wanted - 1)), -120);
    }
    return output;
}

static void zeros_and_poles_are_reflected(void **state)
{
    (void)state;
    const char *output = assert_splits("1 -2", "1");
    assert_contains(output, "b = 2 -1\na = 1\n");
    assert_contains(output, "stage excess = general coeffs=\"1 -0.5\" sign=-1\n");
    output = assert_splits("1", "2 -8");
    assert_contains(output, "b = 0.125\na = 1 -0.25\n");
    output = assert_splits("1 0.5", "1 -0.9");
    assert_contains(output, "b = 1 0.5\na = 1 -0.9\n# It was minimum phase already");
    assert_splits("0 0 -1 2.5 -1 0", "1 0.3 1.8 -0.2");
    assert_splits("-1 0.5", "1 3");
}

static void an_allpass_too_long_for_one_stage_takes_several(void **state)
{
    (void)state;
    char b[4096];
    uint64_t seed = 1;
    for (size_t k = 0, used = 0; k < 180; k++)
        used += (size_t)snprintf(b + used, sizeof b - used, " %.4f", random_between(&seed, -1, 1));
    assert_at_least((double)text_count(assert_splits(b, "1"), "stage excess"), 2);
}

static void put_sound(const char *name, const float *samples, size_t channels, size_t frames)
{
    struct sound_writer w;
    struct error err;
    require(sound_create(&w, scratch_path(name), channels, 48000, frames, &err) &&
                sound_write(&w, samples, frames, &err) && sound_finish(&w, &err),
            "%s", err.text);
}

static void get_sound(const char *name, float *samples, size_t frames)
{
    struct sound_reader r;
    struct error err;
    size_t got;
    require(sound_open(&r, scratch_path(name), &err) && sound_read(&r, samples, frames, &got, &err), "%s",
            err.text);
    assert_int_equal(r.frames, frames);
    sound_close(&r);
}

static void the_printed_stages_turn_the_result_back_into_the_impulse_response(void **state)
{
    (void)state;
    enum { FRAMES = 8192 };
    static float minimum[FRAMES][2] = { { 0.5F, 0.5F }, { 0.25F, -0.125F } }, mixed[FRAMES][2],
                 heard[FRAMES][2];
    put_sound("minimum.wav", *minimum, 2, FRAMES);
    file_put(scratch_path("mix.conf"), "[channel a]\nstage d = delay time=30smp\nstage s = allpass2 freq=80 "
                                       "count=3\n[channel b]\ninvert = yes\nstage s = allpass1 freq=5k\n");
    const char *output;
    assert_int_equal(apdesign(NULL, "render -c mix.conf minimum.wav mixed.wav"), 0);
    assert_int_equal(apdesign(&output, "minphase mixed.wav result.wav"), 0);
    get_sound("result.wav", *heard, FRAMES);
    for (size_t i = 0; i < FRAMES; i++)
        assert_at_most(fabsf(heard[i][0] - minimum[i][0]) + fabsf(heard[i][1] - minimum[i][1]), 1e-5);

    file_put(scratch_path("back.conf"), output);
    assert_int_equal(apdesign(NULL, "render -c back.conf result.wav back.wav"), 0);
    get_sound("mixed.wav", *mixed, FRAMES);
    get_sound("back.wav", *heard, FRAMES);
    for (size_t i = 0; i < FRAMES; i++)
        assert_at_most(fabsf(heard[i][0] - mixed[i][0]) + fabsf(heard[i][1] - mixed[i][1]), 1e-4);
}

static void bad_input_gets_its_cause_and_writes_nothing(void **state)
{
    (void)state;
    put_sound("silent.wav", (float[]){ 0, 0 }, 1, 2);
    put_sound("nan.wav", (float[]){ 1, NAN }, 1, 2);
    file_put(scratch_path("text.wav"), "RIFF");
    const struct {
        const char *arguments, *cause;
        int status;
    } cases[] = {
        { "--b 1 --a '1 -1'", "on the unit circle", 1 },
        { "--b 1 --a '1 0 1'", "at 0.25 times", 1 },
        { "--b 1 --a '1 -1.9 0.9'", "on the unit circle", 1 },
        { "--b 1 --a '0.1 -0.3 0.3 -0.1'", "on the unit circle", 1 },
        { "--b 1 --a '0 1'", "not causal", 1 },
        { "--b '0 0'", "all zeros", 1 },
        { "--b '1 x'", "--b", 1 },
        { "--b '1 1e200'", "1e+200", 1 },
        { "--b ''", "--b", 1 },
        { "--b \"$(seq -s ' ' 514)\"", "513", 1 },
        { "silent.wav out.wav", "silent", 1 },
        { "nan.wav out.wav", "sample 1", 1 },
        { "text.wav out.wav", "text.wav", 1 },
        { "nan.wav nan.wav", "replace the input", 1 },
        { "--a 1", "either", 2 },
        { "--b 1 nan.wav out.wav", "either", 2 },
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const char *output;
        assert_int_equal(apdesign(&output, text_of("minphase %s", cases[i].arguments)), cases[i].status);
        assert_contains(output, cases[i].cause);
    }
    assert_int_not_equal(access(scratch_path("out.wav"), F_OK), 0);
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(zeros_and_poles_are_reflected),
        cmocka_unit_test(an_allpass_too_long_for_one_stage_takes_several),
        cmocka_unit_test(the_printed_stages_turn_the_result_back_into_the_impulse_response),
        cmocka_unit_test(bad_input_gets_its_cause_and_writes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
