/* The phase equaliser on seeded random curves, and on curves that it cannot meet. */
#include "dsp/random.h"
#include "dsp/response.h"
#include "tests/support/check.h"
#include "tests/support/formula.h"

#include <stdio.h>

struct outcome {
    double span, constant, error; /* In ms; as measured here, around the constant that the note gives. */
    double reported_error;
    const struct design *design;
};

static double figure_after(const char *note, const char *word)
{
    const char *at = strstr(note, word);
    require(at, "\"%s\" lacks \"%s\"", note, word);
    return strtod(at + strlen(word), NULL);
}

static struct outcome follow(const char *curve, double rate_hz)
{
    const struct stage *s = stage_from(rate_hz, "phase-eq curve=\"%s\"", curve);
    const struct design *d = s->design;
    struct outcome o = { .constant = figure_after(d->note, "constant "),
                         .reported_error = figure_after(d->note, "error "),
                         .design = d };
    assert_at_most(d->n_sections, 512);
    for (uint32_t i = 0; i < d->n_sections; i++)
        assert_true(fabs(d->sections[i].a2) < 1 && fabs(d->sections[i].a1) < 1 + d->sections[i].a2);
    const double *p = s->values[0].list, *last = p + s->values[0].n_list - 2;
    double lowest = last[1], highest = last[1];
    for (; p < last; p += 2) {
        lowest = fmin(lowest, p[1]);
        highest = fmax(highest, p[1]);
        int steps = 30 + (int)(30 * log2(p[2] / p[0]) + (p[2] - p[0]) / 25);
        for (int k = 0; k <= steps; k++) {
            double share = (double)k / steps, hz = p[0] * pow(p[2] / p[0], share);
            double miss =
                response_delay_ms(design_response(d, hz)) - (p[1] + share * (p[3] - p[1])) - o.constant;
            o.error = isnan(miss) || fabs(miss) > o.error ? fabs(miss) : o.error;
        }
    }
    o.span = highest - lowest;
    assert_at_most(o.error, 1.02 * o.reported_error + 0.0015);
    return o;
}

static void assert_met(const char *curve, double rate_hz)
{
    struct outcome o = follow(curve, rate_hz);
    require(o.error <= 0.05 * o.span && o.constant <= 5 && !o.design->note_is_warning, "%s: %s", curve,
            o.design->note);
}

/* Three slow waves over log frequency. */
static void draw_curve(uint64_t *seed, char *text, size_t size)
{
    double low = random_log_between(seed, 80, 500),
           high = fmin(low * random_log_between(seed, 8, 400), 20000);
    double span = random_between(seed, 0.5, 10), values[24] = { 0 }, lowest = INFINITY, highest = -INFINITY;
    uint32_t n = 4 + random_below(seed, 20);
    for (int wave = 1; wave <= 3; wave++) {
        double height = random_between(seed, -1, 1) / (wave * wave),
               phase = random_between(seed, 0, 2 * M_PI);
        for (uint32_t i = 0; i < n; i++)
            values[i] += height * cos(M_PI * wave * i / (n - 1) * log2(high / low) / 10 + phase);
    }
    for (uint32_t i = 0; i < n; i++) {
        lowest = fmin(lowest, values[i]);
        highest = fmax(highest, values[i]);
    }
    for (size_t i = 0, used = 0; i < n; i++)
        used += (size_t)snprintf(text + used, size - used, " %.2f:%.4f",
                                 low * pow(high / low, (double)i / (n - 1)),
                                 span * (values[i] - lowest) / (highest - lowest));
}

static void random_smooth_curves_are_met(void **state)
{
    (void)state;
    const double rates[] = { 44100, 48000, 96000, 384000 };
    uint64_t seed = 1;
    for (size_t i = 0; i < 16; i++) {
        char curve[1024];
        draw_curve(&seed, curve, sizeof curve);
        assert_met(curve, rates[i % COUNT(rates)]);
    }
}

static void the_curves_of_practice_are_met(void **state)
{
    (void)state;
    assert_met("20:10 100:5 1000:1 20000:0", 48000);
    assert_met("30:10 60:6 120:2 200:0", 192000);
    assert_met("300:0 800:1.6 1800:2 3400:0.5", 8000);
    assert_met("20:0 20000:10", 48000);
    struct outcome early = follow("100:-2 1000:-6", 48000);
    assert_at_most(early.error, 0.05 * early.span);
    assert_at_most(early.constant, 6 + 5);
}

static void a_curve_that_needs_no_constant_gets_none(void **state)
{
    (void)state;
    assert_near(follow("100:6 1000:4 5000:3", 48000).constant, 0, 0.1);
    struct outcome level = follow("100:2 1000:2", 48000);
    assert_near(level.constant, 0, 0.02);
    assert_at_most(level.error, 0.02);
    assert_int_equal(follow("100:0 1000:0", 48000).design->n_sections, 0);
}

static void a_curve_that_cannot_be_met_says_what_is_left(void **state)
{
    (void)state;
    const char *curves[] = { "20:0 30:10 40:0", "20:0 20000:100" };
    for (size_t i = 0; i < COUNT(curves); i++) {
        struct outcome o = follow(curves[i], 48000);
        assert_true(o.design->note_is_warning);
        assert_contains(o.design->note, "cannot be met");
        assert_near(o.reported_error, o.error, 0.1 * o.error);
        assert_at_most(o.error, 0.55 * o.span);
    }
}

static void nothing_rings_outside_the_curve(void **state)
{
    (void)state;
    struct outcome o = follow("10000:0 20000:0.5", 48000);
    for (int hz = 0; hz < 24000; hz += 5)
        assert_at_most(response_delay_ms(design_response(o.design, hz)), 8 * (o.span + o.constant));
}

static void a_curve_always_gives_the_same_design(void **state)
{
    (void)state;
    assert_true(design_equal(follow("200:0 800:1", 48000).design, follow("200:0 800:1", 48000).design));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_smooth_curves_are_met),
        cmocka_unit_test(the_curves_of_practice_are_met),
        cmocka_unit_test(a_curve_that_needs_no_constant_gets_none),
        cmocka_unit_test(a_curve_that_cannot_be_met_says_what_is_left),
        cmocka_unit_test(nothing_rings_outside_the_curve),
        cmocka_unit_test(a_curve_always_gives_the_same_design),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
