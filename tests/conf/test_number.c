/* Numbers, units and values as text. */
#include "conf/number.h"
#include "conf/value.h"
#include "dsp/random.h"
#include "tests/support/configs.h"
#include "tests/support/live.h"

#include <locale.h>

static void reads_every_unit_and_spelling(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        enum param_unit unit;
        double bare;
    } cases[] = {
        { "85", UNIT_HZ, 85 },
        { "85Hz", UNIT_HZ, 85 },
        { " 85 hz ", UNIT_HZ, 85 },
        { "1.1k", UNIT_HZ, 1100 },
        { "1,5 KHZ", UNIT_HZ, 1500 },
        { "85\u00a0Hz", UNIT_HZ, 85 },
        { "1.200", UNIT_HZ, 1.2 },
        { "1,200.5", UNIT_HZ, 1200.5 },
        { "1.200,5", UNIT_HZ, 1200.5 },
        { "1234,567", UNIT_HZ, 1234.567 },
        { "0,707", UNIT_NONE, 0.707 },
        { "-0,500", UNIT_NONE, -0.5 },
        { ".5", UNIT_NONE, 0.5 },
        { "5.", UNIT_NONE, 5 },
        { "+1e-3", UNIT_NONE, 0.001 },
        { "1,250E3", UNIT_NONE, 1250 },
        { "\u22121.5 dB", UNIT_DB, -1.5 },
        { "10 s", UNIT_MS, 10000 },
        { "2MS", UNIT_MS, 2 },
        { "1us", UNIT_MS, 0.001 },
        { "250 \u00b5s", UNIT_MS, 0.25 },
        { "343.2m", UNIT_MS, 1000 },
        { "343.2 ft", UNIT_MS, 304.8 },
        { "90\u00b0", UNIT_DEGREE, 90 },
        { "600 Ohm", UNIT_OHM, 600 },
        { "4.7k", UNIT_OHM, 4700 },
        { "2 H", UNIT_HENRY, 2 },
        { "47mH", UNIT_HENRY, 0.047 },
        { "10 uH", UNIT_HENRY, 1e-5 },
        { "2.2uF", UNIT_FARAD, 2.2e-6 },
        { "100nf", UNIT_FARAD, 1e-7 },
        { "33 pF", UNIT_FARAD, 33e-12 },
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        double x;
        assert_ok(quantity_parse(cases[i].text, cases[i].unit, &x, NULL, &checked_error));
        require(x == cases[i].bare, "\"%s\" is %.17g", cases[i].text, x);
    }
}

static void refuses_what_is_not_clearly_a_number(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "1,200", "ambiguous: write 1200 or 1.200" },
        { "-12,500 Hz", "ambiguous" },
        { "", "missing" },
        { "nan", "not a number" },
        { "inf", "not a number" },
        { "0x10", "not a unit" },
        { "1e999", "too large" },
        { "1e308k", "too large" },
        { "5 ms", "use Hz, kHz" },
        { "1 200", "not one number" },
        { "1.2.3", "not one number" },
        { "--1", "not a number" },
        { ".", "not a number" },
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        double x;
        assert_refused(quantity_parse(cases[i][0], UNIT_HZ, &x, NULL, &checked_error), cases[i][1]);
    }
}

static void any_double_reads_back_exactly(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int i = 0; i < 5000; i++) {
        uint64_t bits = random_next(&seed);
        double x, back;
        memcpy(&x, &bits, sizeof x);
        if (isfinite(x))
            assert_true(quantity_parse(number_exact(x).text, UNIT_NONE, &back, NULL, NULL) && back == x);
    }
    assert_string_equal(number_exact(0.1).text, "0.1");
    assert_string_equal(number_exact(-0.0).text, "0");
    assert_string_equal(number_short(12345, 2).text, "12000");
    assert_string_equal(number_plain(2.5e-7).text, "0.00000025");
}

static void a_float_means_its_shortest_decimal(void **state)
{
    (void)state;
    assert_true(number_from_float(0.999F) == 0.999);
    assert_true(number_from_float(0.05F) == 0.05);
    assert_true(number_from_float(16777216.0F) == 16777216);
    assert_true(isnan(number_from_float(NAN)));
}

static void commas_in_lists_are_told_apart(void **state)
{
    (void)state;
    static const char *const same[][2] = {
        { "general coeffs=\"1 -0.5 0.25\"", "general coeffs=\"1 -0,5 0,25\"" },
        { "general coeffs=\"1 -0.5 0.25\"", "general coeffs=\"1, -0.5, 0.25\"" },
        { "general coeffs=\"1 -0.5 0.25\"", "general coeffs=\"1,-0.5,0.25\"" },
        { "general coeffs=\"1 -0.5 0.25\"", "general coeffs=\"1; -0,5; 0,25\"" },
        { "general coeffs=\"1 0.5\"", "general coeffs=1,0.5" },
        { "general coeffs=\"1 -0.5\" sign=-1", "general coeffs=1 -0.5 sign=-1" },
        { "phase-eq curve=\"100:2.5 1000:1\"", "phase-eq curve=\"100 Hz : 2,5 ms, 1k:1000us\"" },
        { "phase-eq curve=\"100:2 1000:1\"", "phase-eq curve=\"100:2,1000:1\"" },
        { "phase-eq curve=\"31.5:2.5 1000:1\"", "phase-eq curve=\u201c31,5:2,5 1000:1\u201d" },
    };
    for (size_t i = 0; i < COUNT(same); i++) {
        struct rig rig = rig_of(text_of("[channel a]\nstage s = %s", same[i][1]));
        assert_rig_is(&rig, text_of("[channel a]\nstage s = %s", same[i][0]));
        rig_clear(&rig);
    }
}

static void labels_are_short_and_carry_the_unit(void **state)
{
    (void)state;
    static const struct {
        enum param_unit unit;
        struct value value;
        const char *label;
    } cases[] = {
        { UNIT_HZ, { 85 }, "85 Hz" },
        { UNIT_HZ, { 1234.56 }, "1.235 kHz" },
        { UNIT_HZ, { 999.99 }, "1 kHz" },
        { UNIT_DB, { -1.5 }, "-1.5 dB" },
        { UNIT_DB, { -0.001 }, "0 dB" },
        { UNIT_MS, { 412.3456 }, "412.346 ms" },
        { UNIT_MS, { 108, .in_samples = true }, "108 smp" },
        { UNIT_NONE, { M_SQRT1_2 }, "0.707" },
        { UNIT_FARAD, { 4.7e-7 }, "470 nF" },
        { UNIT_HENRY, { 0.047 }, "47 mH" },
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        char label[VALUE_LABEL_SIZE];
        value_label(&(struct param){ .unit = cases[i].unit }, &cases[i].value, label);
        assert_string_equal(label, cases[i].label);
    }
}

static void a_german_locale_changes_nothing(void **state)
{
    (void)state;
    const char *folder = scratch_path("locales"), *output;
    require(shell_run(&output, "mkdir %s && localedef -i de_DE -f ISO-8859-1 %s/de_DE", folder, folder) == 0,
            "%s", output);
    setenv("LOCPATH", folder, 1);
    assert_non_null(setlocale(LC_ALL, "de_DE"));
    unsetenv("LOCPATH");
    assert_string_equal(text_of("%.1f", 0.5), "0,5");

    struct rig rig = rig_of("[channel a]\ngain = -1.5\nstage s = allpass2 freq=85.25 q=0,9\n");
    assert_true(rig_number(&rig, "a/gain") == -1.5 && rig_number(&rig, "a/s/q") == 0.9);
    char *text = config_format(NULL, &rig, WRITE_CONFIG, NULL);
    assert_contains(text, "gain = -1.5 dB\nstage s = allpass2 freq=85.25 q=0.9\n");
    free(text);
    rig_clear(&rig);
    setlocale(LC_ALL, "C");
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_every_unit_and_spelling),
        cmocka_unit_test(refuses_what_is_not_clearly_a_number),
        cmocka_unit_test(any_double_reads_back_exactly),
        cmocka_unit_test(a_float_means_its_shortest_decimal),
        cmocka_unit_test(commas_in_lists_are_told_apart),
        cmocka_unit_test(labels_are_short_and_carry_the_unit),
        cmocka_unit_test(a_german_locale_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
