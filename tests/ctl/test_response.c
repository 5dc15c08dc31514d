/* apdesign response as a user runs it, and the plot writer behind its picture. */
#include "ctl/apdesign/plot.h"
#include "tests/support/formula.h"
#include "tests/support/live.h"

#include <expat.h>
#include <unistd.h>

static int respond(const char **output, const char *config, const char *options)
{
    file_put(scratch_path("rig.conf"), config);
    return shell_run(output, "cd %s && %s response -c rig.conf %s", scratch_path(""),
                     built_program("apdesign"), options);
}

struct row {
    double hz, db, degrees, ms;
};

static struct row read_row(const char *text)
{
    double x[4];
    for (int i = 0; i < 4; i++) {
        char *end;
        x[i] = strtod(text, &end);
        require(end > text, "no number at \"%.40s\"", text);
        text = end + 1;
    }
    return (struct row){ x[0], x[1], x[2], x[3] };
}

static struct row row_after(const char *text, const char *start, size_t skip)
{
    const char *at = strstr(text, start);
    require(at, "there is no \"%s\"", start);
    return read_row(at + skip);
}

static void a_millisecond_is_minus_90_degrees_at_250_hz(void **state)
{
    (void)state;
    const char *output, *config = "[channel a]\ngain = -6\nstage d = delay time=1\n";
    assert_int_equal(respond(&output, config, ""), 0);
    struct row from_table = row_after(output, " 250 ", 0);
    assert_int_equal(respond(NULL, config, "--rate 44.1k -o out.CSV"), 0);
    const char *csv = file_text(scratch_path("out.CSV"));
    assert_memory_equal(csv, "channel,hz,db,degrees,ms\na,20,", 30);
    struct row rows[] = { from_table, row_after(csv, "\na,250,", 3) };
    for (size_t i = 0; i < COUNT(rows); i++) {
        assert_near(rows[i].db, -6, 1e-6);
        assert_near(rows[i].degrees, -90, 1e-3);
        assert_near(rows[i].ms, 1, 1e-5);
    }
}

static void sums_follow_gain_invert_bypass_and_mute(void **state)
{
    (void)state;
    const char *config = "[channel comb]\nsum = dry, wet, off\nstage d = delay time=2\n"
                         "[channel dry]\nbypass = yes\ngain = -12\nstage d = delay time=5\n"
                         "[channel wet]\ninvert = yes\nstage a = allpass2 freq=500 q=2\nstage b = allpass1 "
                         "freq=90 bypass=yes\n"
                         "[channel off]\nmute = yes\n";
    assert_int_equal(respond(NULL, config, "--rate 8000 -o out.csv"), 0);
    const struct stage *allpass = stage_from(8000, "allpass2 freq=500 q=2");
    struct row row = { 0 };
    for (const char *at = file_text(scratch_path("out.csv")); (at = strstr(at, "\ncomb,")); at++) {
        row = read_row(at + 6);
        double complex h[2];
        for (int i = 0; i < 2; i++) {
            double hz = row.hz + 1e-4 * i;
            h[i] = (pow(10, -0.6) - (double complex)formula_response(allpass, hz, 8000)) *
                   cexp(-2 * M_PI * I * hz * 0.002);
        }
        assert_near(row.db, to_db(cabs(h[0])), 1e-5);
        assert_near(remainder(row.degrees - carg(h[0]) * 180 / M_PI, 360), 0, 1e-5);
        assert_near(row.ms, -1000 * carg(h[1] / h[0]) / (2 * M_PI * 1e-4), 1e-4);
    }
    assert_near(row.hz, 0.49 * 8000, 1e-9);
}

static void the_table_carries_the_designs_notes(void **state)
{
    (void)state;
    const char *output;
    assert_int_equal(respond(&output,
                             "[channel a]\nmute = yes\nstage t = bridged-t time=2\nstage p = phaser\nstage e "
                             "= phase-eq curve=\"50:8 200:2 1000:0\"\nstage h = allpass1 freq=30k\n",
                             "2>/dev/null"),
                     0);
    assert_contains(output, "t: the delay holds within 1% up to ");
    assert_contains(output, "e: constant ");
    assert_contains(output, "held at 23520 Hz");
    assert_contains(output, "position 0.5");
    assert_contains(output, "muted");
}

static void gather(void *text, const char *part, int length)
{
    size_t used = strlen(text);
    if (*part != '\n')
        snprintf((char *)text + used, 4096 - used, "%.*s", length, part);
}

/* Its text, all run together. Fails unless it is well-formed. */
static const char *text_in_svg(const char *svg)
{
    static char text[4096];
    *text = '\0';
    XML_Parser parser = XML_ParserCreate(NULL);
    XML_SetUserData(parser, text);
    XML_SetCharacterDataHandler(parser, gather);
    require(XML_Parse(parser, svg, (int)strlen(svg), 1) == XML_STATUS_OK, "%s",
            XML_ErrorString(XML_GetErrorCode(parser)));
    XML_ParserFree(parser);
    assert_int_equal(text_count(svg, "nan") + text_count(svg, "inf"), 0);
    return text;
}

static void the_picture_has_axes_and_a_legend_and_labels_stay_text(void **state)
{
    (void)state;
    assert_int_equal(respond(NULL,
                             "[channel a]\nlabel = <b>R&D</b> Süd\nstage d = delay time=10s\n[channel "
                             "b]\n[channel c]\ninvert = yes\n[channel null]\nsum = b, c\n",
                             "-o out.svg"),
                     0);
    const char *text = text_in_svg(file_text(scratch_path("out.svg")));
    const char *parts[] = { "a: <b>R&D</b> Süd",
                            "null",
                            "Level (dB)",
                            "Phase (degrees)",
                            "Group delay (ms)",
                            "Frequency (Hz)",
                            "20501002005001k2k5k10k20k" };
    for (size_t i = 0; i < COUNT(parts); i++)
        assert_contains(text, parts[i]);
}

static void a_curve_is_drawn_over_log_frequency_and_breaks_at_gaps_and_wraps(void **state)
{
    (void)state;
    const double hz[] = { 10, 100, 1000, 5000, 10000 }, degrees[] = { 0, -135, -225, NAN, 90 };
    const struct plot_curve curve = { "\x01\xff\xed\xa0\x80]]>", hz, degrees, COUNT(hz) };
    const struct plot_panel panels[] = { { "Phase", &curve, 1, .is_phase = true }, { "Empty" } };
    char *svg;
    size_t size;
    FILE *out = open_memstream(&svg, &size);
    plot_write(out, &(struct plot){ NULL, 10, 10000, panels, COUNT(panels) });
    fclose(out);
    assert_contains(text_in_svg(svg), "?????]]>");

    char *at = strstr(strstr(svg, "<g clip-path"), " d=\"") + 4, moves[8] = "";
    double x[7] = { 0 }, y[7] = { 0 };
    for (int i = 0; i < 7 && *at != '"'; i++) {
        moves[i] = *at;
        x[i] = strtod(at + 1, &at);
        y[i] = strtod(at, &at);
    }
    assert_string_equal(moves, "MLLMLM");
    assert_near(x[1] - x[0], (x[5] - x[0]) / 3, 0.2);
    assert_near(x[2] - x[0], (x[5] - x[0]) / 2, 0.2);
    assert_near(y[1] - y[0], (y[2] - y[3]) * 135 / 360, 0.2);
    assert_true(y[1] > y[0]);
    free(svg);
}

static void bad_input_writes_nothing(void **state)
{
    (void)state;
    const char *output;
    file_put(scratch_path("kept.csv"), "kept");
    assert_int_equal(respond(&output, "[channel a]\nstage g = general coeffs=\"1 2\"\n", "-o kept.csv"), 1);
    assert_contains(output, "rig.conf:2: ");
    assert_contains(output, "unstable");
    assert_int_equal(respond(&output, "", "-o kept.csv"), 1);
    assert_contains(output, "no channels");
    assert_string_equal(file_text(scratch_path("kept.csv")), "kept");
    assert_int_equal(respond(&output, "[channel a]\n", "-o out.png"), 2);
    assert_contains(output, ".csv or .svg");
    assert_int_not_equal(access(scratch_path("out.png"), F_OK), 0);
    assert_int_equal(respond(&output, "[channel a]\n", "-o missing/out.svg"), 1);
    assert_contains(output, "missing/out.svg");
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_millisecond_is_minus_90_degrees_at_250_hz),
        cmocka_unit_test(sums_follow_gain_invert_bypass_and_mute),
        cmocka_unit_test(the_table_carries_the_designs_notes),
        cmocka_unit_test(the_picture_has_axes_and_a_legend_and_labels_stay_text),
        cmocka_unit_test(a_curve_is_drawn_over_log_frequency_and_breaks_at_gaps_and_wraps),
        cmocka_unit_test(bad_input_writes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
