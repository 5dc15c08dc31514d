/* One response, spelt as each analyser and spreadsheet would, must read alike. */
#include "conf/measurement.h"
#include "conf/text.h"
#include "tests/support/check.h"

#include <stdio.h>

enum { ROWS = 120 };

/* Hz, level, phase, coherence, the same in percent, kHz, radians, and Hz with an exponent. */
static const char LETTERS[] = "FLPC%KRE";

static double true_hz(int row)
{
    return round(1000 * 20 * exp2(row / 12.0)) / 1000;
}

static double true_db(double hz)
{
    return 80 - 3 * log2(hz / 20);
}

static double true_degrees(double hz)
{
    return -360 * hz * 0.0002;
}

struct spelling {
    const char *header;
    const char *row; /* LETTERS stand for the values. */
    bool decimal_comma, unwrapped, falling;
};

static void write_value(FILE *out, char letter, double hz, const struct spelling *s)
{
    double degrees = s->unwrapped ? true_degrees(hz) : remainder(true_degrees(hz), 360);
    const double values[] = { hz, true_db(hz), degrees, 0.75, 75, hz / 1000, degrees * M_PI / 180, hz };
    char text[64];
    snprintf(text, sizeof text,
             letter == 'E'          ? "%+.8E"
             : strchr("KR", letter) ? "%.6f"
                                    : "%.3f",
             values[strchr(LETTERS, letter) - LETTERS]);
    if (s->decimal_comma)
        *strchr(text, '.') = ',';
    fputs(text, out);
}

static char *spell(const struct spelling *s)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    fputs(s->header, out);
    for (int row = 0; row < ROWS; row++)
        for (const char *at = s->row; *at; at++)
            if (strchr(LETTERS, *at))
                write_value(out, *at, true_hz(s->falling ? ROWS - 1 - row : row), s);
            else
                fputc(*at, out);
    fclose(out);
    return text;
}

static bool parse_bytes(const void *bytes, size_t size, struct measurement *m,
                        struct measurement_notes *notes, struct error *err)
{
    char *text = text_decode(bytes, size, err);
    bool ok = text && measurement_parse(m, "m.txt", text, notes, err);
    free(text);
    return ok;
}

static void assert_reads_true(const void *bytes, size_t size, double coherence, const char *label)
{
    struct measurement m;
    struct measurement_notes notes;
    struct error err;
    require(parse_bytes(bytes, size, &m, &notes, &err), "%s: %s", label, err.text);
    require(m.n == ROWS, "%s: %zu rows", label, m.n);
    for (int row = 0; row < ROWS; row++) {
        const struct measured *p = &m.points[row];
        double hz = true_hz(row);
        require(fabs(p->hz - hz) < 1e-3 && fabs(p->db - true_db(hz)) < 1e-3 &&
                    fabs(p->phase * 180 / M_PI - true_degrees(hz)) < 1e-3 && p->coherence == coherence,
                "%s: row %d is %g %g %g %g", label, row, p->hz, p->db, p->phase * 180 / M_PI, p->coherence);
    }
    measurement_clear(&m);
}

static void assert_spelling_reads(const struct spelling *s)
{
    char *text = spell(s), label[400];
    snprintf(label, sizeof label, "\"%s%s\", comma %d", s->header, s->row, s->decimal_comma);
    assert_reads_true(text, strlen(text), strpbrk(s->row, "C%") ? 0.75 : 1, label);
    free(text);
}

static void every_separator_goes_with_every_decimal_mark_and_wrapping(void **state)
{
    (void)state;
    static const char *const rows[] = {
        "F\tL\tP\n",      "F L P\n",         "  F    L   P  \r\n",  "F;L;P\n",
        "F; L; P;\n",     "F, L, P\n",       "\"F\",\"L\",\"P\"\n", "F|L|P\r",
        "F\tL\tP\tC\n\n", "F L P C\n",       ";F;L;P;;\n;;;;\n",    " E, L, P\n",
        "F \tL\t P\n",    "F;L;P;-7;note\n", "F,\tL,\tP\n"
    };
    for (size_t i = 0; i < COUNT(rows); i++)
        for (int way = 0; way < 4; way++)
            assert_spelling_reads(&(struct spelling){ "", rows[i], way % 2, way / 2, way == 3 });
    assert_spelling_reads(&(struct spelling){ "", "F,L,P\n" });
    assert_spelling_reads(&(struct spelling){ "", "F,L,P,C\n" });
}

static void each_analysers_header_is_understood(void **state)
{
    (void)state;
    static const struct spelling spellings[] = {
        { "* Measurement data measured by REW V5.31\n* Frequency Step: 1/12 octave\n* Start Frequency: 20 "
          "Hz\n"
          "*\n* Freq(Hz) SPL(dB) Phase(degrees)\n",
          "F L P\n" },
        { "* Freq(Hz), SPL(dB), Phase(degrees)\n", "F, L, P\n", .decimal_comma = true },
        { "Sub 1\t\t\t\r\nFrequency (Hz)\tMagnitude (dB)\tPhase (degrees)\tCoherence\r\n", "F\tL\tP\tC\r\n",
          true },
        { "Frequency (Hz)\tMagnitude (dB)\tPhase (degrees)\tCoherence\tMagnitude (dB)\tPhase (degrees)\n",
          "F\tL\tP\tC\t-3\t10\n" },
        { "Created with Open Sound Meter\n\n", "F\tL\tP\tC\n" },
        { "* Sampling rate = 48000\n* Gate = 5,021 ms\nFreq[Hz]     dBSPL  Phase[Deg]\n", "F    L    P\n" },
        { "Freq [Hz]       dBSPL           Phase [Deg]\n", "F   L   P\n" },
        { "Frequency [Hz]\tTotal Phase [deg]\tTotal SPL 2pi [dB]\n", "F\tP\tL\n" },
        { "Frequency [Hz] Total Phase [deg] Total SPL 2pi [dB]\n", "F P L\n" },
        { "frequency_hz,thd_percent,spl_db,phase_deg,group_delay_ms\n", "F,0.5,L,P,0\n" },
        { "2024 hall, left\n\nPHASE;FREQUENCY;LEVEL;COHERENCE (%)\nexported today\n", "P;F;L;%\n", true },
        { "Frequenz (kHz);Pegel (dB);Phase (rad)\n", "K;L;R\n", true },
        { "* -9 dBFS, 96 kHz, loopback reference\n* start: 20 Hz, level: 75 dB, dry\n", "F\tL\tP\n" },
        { "* Frequency response: phase, then level, as measured on stage\n", "F L P\n" },
    };
    for (size_t i = 0; i < COUNT(spellings); i++)
        assert_spelling_reads(&spellings[i]);
}

static void every_encoding_reads_alike(void **state)
{
    (void)state;
    char *text = spell(&(struct spelling){ "Freq\tPhase (\xb0)\tdB\n", "F\tP\tL\n" });
    size_t n = strlen(text);
    assert_reads_true(text, n, 1, "Windows-1252");
    unsigned char *wide = calloc(2 * n + 2, 1);
    for (size_t big_endian = 0; big_endian < 2; big_endian++) {
        for (size_t i = 0; i <= n; i++) {
            wide[2 * i + big_endian] = i ? (unsigned char)text[i - 1] : 0xff;
            wide[2 * i + 1 - big_endian] = i ? 0 : 0xfe;
        }
        assert_reads_true(wide, 2 * n + 2, 1, "UTF-16");
    }
    free(wide);
    free(text);
    assert_spelling_reads(&(struct spelling){ "\xef\xbb\xbf", "F L P\n" });
}

static struct measurement parse(const char *text, struct measurement_notes *notes)
{
    struct measurement m;
    struct error err;
    require(parse_bytes(text, strlen(text), &m, notes, &err), "%s", err.text);
    return m;
}

static void marks_of_thousands_are_told_from_decimal_marks(void **state)
{
    (void)state;
    static const char *const texts[] = { "500\t80.5\t1.5\n1,000\t80.5\t2\n2,000.5\t80\t3\n4,000\t80\t4\n",
                                         "500;80,5;1,5\n1.000;80,5;2\n2.000,5;80;3\n4.000;80;4\n",
                                         "500;80,5;1,5\n1 000;80,5;2\n2 000,5;80;3\n4 000;80;4\n" };
    for (size_t i = 0; i < COUNT(texts); i++) {
        struct measurement m = parse(texts[i], &(struct measurement_notes){ 0 });
        assert_near(m.points[1].hz, 1000, 0);
        assert_near(m.points[2].hz, 2000.5, 0);
        measurement_clear(&m);
    }
}

static void a_starred_cell_gets_no_weight(void **state)
{
    (void)state;
    struct measurement m =
        parse("0,1,2,1\n10,*,*,0.1\n20,80,5,0.9\n30,80,6,0.9\n40,*,*,0.9\n50,80,8,0.9\n60,80,9,0.9\n",
              &(struct measurement_notes){ 0 });
    struct measured p;
    assert_true(measurement_at(&m, 45, &p));
    assert_near(p.coherence, 0, 0);
    assert_true(measurement_at(&m, 55, &p));
    assert_near(p.coherence, 0.9, 1e-12);
    assert_near(p.phase * 180 / M_PI, 8.5, 1e-9);
    measurement_clear(&m);
}

static void a_missing_timing_reference_is_noted(void **state)
{
    (void)state;
    static const char *const headers[] = { "* Format: 256k sweep, using a loopback as a timing reference\n",
                                           "* Format: 256k sweep at -12.0 dBFS with no timing reference\n" };
    for (size_t i = 0; i < COUNT(headers); i++) {
        char *text = spell(&(struct spelling){ headers[i], "F L P\n" });
        struct measurement_notes notes;
        struct measurement m = parse(text, &notes);
        assert_int_equal(notes.no_timing_reference, i);
        measurement_clear(&m);
        free(text);
    }
}

static void assert_refused(const char *text, const char *reason)
{
    struct measurement m;
    struct error err;
    assert_false(parse_bytes(text, strlen(text), &m, &(struct measurement_notes){ 0 }, &err));
    assert_contains(err.text, reason);
}

static void what_cannot_be_read_for_sure_is_refused(void **state)
{
    (void)state;
    static const struct {
        struct spelling spelling;
        const char *reason;
    } cases[] = {
        { { "* Freq(Hz) SPL(dB)\n", "F L\n" }, "m.txt:2: there is no phase" },
        { { "Frequency (Hz)\tLevel (dB)\tPeak (dB)\n", "F\tL\tL\n" }, "no phase" },
        { { "Frequency\tMagnitude\tCoherence\n", "F\tL\tC\n" }, "no phase" },
        { { "", "F L 0\n" }, "no phase" },
        { { "", "F L C\n" }, "no phase" },
        { { "Freq[Hz] Z[ohm] Phase[deg]\n", "F L P\n" }, "no column of level" },
        { { "", "F,L,P\n", .decimal_comma = true }, "ambiguous" },
        { { "", "F P L\n" }, "name the columns" },
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        char *text = spell(&cases[i].spelling);
        assert_refused(text, cases[i].reason);
        free(text);
    }
    assert_refused("", "no rows");
    assert_refused("20 80 1\n30 80 2\n", "only 2 rows");
    assert_refused("20 80 1\n30 8o 2\n", "m.txt:2: the level is \"8o\"");
    assert_refused("20 80 1\nabout30 80 2\n", "m.txt:2: the frequency is \"about30\"");
    assert_refused("20 80 1\n40 80 2\n30 80 3\n", "m.txt:3: 30 Hz follows 40 Hz");
    assert_refused("20 80 1\n40 1e300 2\n", "m.txt:2: a level of 1e300 is out of range");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_separator_goes_with_every_decimal_mark_and_wrapping),
        cmocka_unit_test(each_analysers_header_is_understood),
        cmocka_unit_test(every_encoding_reads_alike),
        cmocka_unit_test(marks_of_thousands_are_told_from_decimal_marks),
        cmocka_unit_test(a_starred_cell_gets_no_weight),
        cmocka_unit_test(a_missing_timing_reference_is_noted),
        cmocka_unit_test(what_cannot_be_read_for_sure_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
