/* Each design against its formula, over the whole range of its parameters and of the sample rate. */
#include "dsp/random.h"
#include "dsp/response.h"
#include "dsp/section.h"
#include "dsp/stages/types.h"
#include "tests/support/check.h"
#include "tests/support/formula.h"

#include <stdio.h>

static const double rates[] = { 8000, 44100, 48000, 96000, 192000, 384000 };

static void assert_stable(const struct design *d)
{
    for (uint32_t i = 0; i < d->n_sections; i++) {
        const struct section *s = &d->sections[i];
        require((s->order == 1 || s->order == 2) && fabs(s->a2) < 1 && fabs(s->a1) < 1 + s->a2,
                "section %u is %.17g %.17g", i, s->a1, s->a2);
    }
}

/* In dB, from 20 Hz up, against the level or against full scale if that is more. */
static double design_error(const struct stage *s)
{
    assert_stable(s->design);
    double rate_hz = s->design->rate_hz, worst = 0;
    for (int i = 0; i <= 60; i++) {
        double hz = rate_hz * 0x1p-24 * round(0x1p24 * 20 / rate_hz * pow(0.499 * rate_hz / 20, i / 60.0));
        long double complex wanted = formula_response(s, hz, rate_hz);
        double miss = (double)(cabsl(design_response(s->design, hz).h - wanted) / fmaxl(cabsl(wanted), 1));
        worst = isnan(miss) || miss > worst ? miss : worst;
    }
    return to_db(worst);
}

/* One time in three, an end of the range. */
static double draw(const struct param *p, uint64_t *seed)
{
    uint32_t pick = random_below(seed, 6);
    if (pick < 2)
        return pick ? p->max : p->min;
    double x = p->min > 0 ? random_log_between(seed, p->min, p->max) : random_between(seed, p->min, p->max);
    return clamp(p->kind == PARAM_NUMBER ? x : round(x), p->min, p->max);
}

static void any_values_that_pass_the_check_give_the_formula(void **state)
{
    (void)state;
    const struct stage_type *types[] = { &stage_allpass1,  &stage_allpass2, &stage_pole,    &stage_schroeder,
                                         &stage_pulse,     &stage_pade,     &stage_lattice, &stage_t_section,
                                         &stage_bridged_t, &stage_phaser,   &stage_diffuser };
    uint64_t seed = 1;
    for (size_t t = 0; t < COUNT(types); t++) {
        double worst = -INFINITY;
        for (int n_checked = 0; n_checked < 100;) {
            struct stage s;
            struct error err;
            stage_init(&s, "s", types[t]);
            for (const struct param *p = s.type->params; p < s.type->params + s.type->n_params; p++)
                if (param_is_numeric(p) && !(p->may_be_absent && random_below(&seed, 2)))
                    require(stage_set_number(&s, p->name, draw(p, &seed), &err), "%s", err.text);
            double rate_hz = rates[random_below(&seed, COUNT(rates))];
            if (stage_check(&s, rate_hz, &err)) {
                require(stage_prepare(&s, rate_hz, &err), "%s", err.text);
                double error = design_error(&s);
                require(error <= -120, "%s %g %g %g at %g Hz is off by %.1f dB", s.type->name,
                        s.values[0].number, s.values[1].number, s.values[2].number, rate_hz, error);
                worst = fmax(worst, error);
                n_checked++;
            }
            stage_clear(&s);
        }
        print_message("%s: %.0f dB\n", types[t]->name, worst);
    }
}

static void pade_and_bridged_t_hold_at_every_order_from_1_us_to_10_ms(void **state)
{
    (void)state;
    const char *times[] = { "1us", "0.125", "5smp", "5.00000001smp", "7.9999999smp", "10" };
    for (int order = 1; order <= 16; order++)
        for (size_t i = 0; i < 2 * COUNT(times); i++) {
            double rate_hz = i % 2 ? 384000 : 8000;
            assert_at_most(design_error(stage_from(rate_hz, "pade time=%s order=%d", times[i / 2], order)),
                           -120);
            if (order <= 8)
                assert_at_most(
                    design_error(stage_from(rate_hz, "bridged-t time=%s sections=%d", times[i / 2], order)),
                    -120);
        }
}

static const struct stage *general_from(const long double *a, int order)
{
    char list[2048];
    size_t used = 0;
    for (int k = 0; k <= order; k++)
        used += (size_t)snprintf(list + used, sizeof list - used, " %.17g", (double)a[k]);
    return stage_from(48000, "general coeffs=\"%s\"", list);
}

static void bridged_t_has_thirans_coefficients(void **state)
{
    (void)state;
    const double delays[] = { 0.3, 2.5, 5.01, 7.7, 12.3 };
    for (size_t i = 0; i < COUNT(delays); i++) {
        long double d = delays[i], a[9] = { 1 }, binomial = 1;
        int order = (int)fmin(8, ceil(delays[i]));
        for (int k = 1; k <= order; k++) {
            a[k] = binomial *= -(order - k + 1.0L) / k;
            for (int n = 0; n <= order; n++)
                a[k] *= (d - order + n) / (d - order + k + n);
        }
        const struct stage *thiran = general_from(a, order),
                           *s = stage_from(48000, "bridged-t time=%gsmp", delays[i]);
        for (int hz = 500; hz < 24000; hz += 1000)
            assert_at_most(
                (double)cabsl(design_response(s->design, hz).h - formula_response(thiran, hz, 48000)), 1e-10);
    }
}

/* From the formula's phase a little to either side. */
static double formula_delay_ms(const struct stage *s, double hz)
{
    const double step = 0x1p-12, rate_hz = s->design->rate_hz;
    long double turn =
        cargl(formula_response(s, hz + step, rate_hz) / formula_response(s, hz - step, rate_hz));
    return (double)(-1000 * turn / (4 * M_PIl * step));
}

static void bridged_t_says_up_to_where_its_delay_holds(void **state)
{
    (void)state;
    uint64_t seed = 2;
    for (int i = 0; i < 60; i++) {
        double ms = random_log_between(&seed, 0.005, 10);
        const struct stage *s = stage_from(48000, "bridged-t time=%.17g sections=%d", ms, 1 + i % 8);
        assert_contains(s->design->note, "within 1% up to ");
        double limit_hz = strtod(strstr(s->design->note, "up to ") + 6, NULL);
        for (int k = 1; k <= 20; k++)
            assert_near(formula_delay_ms(s, (limit_hz - 1) * k / 20), ms, 0.01 * ms);
        if (limit_hz < 23999)
            assert_at_least(fabs(formula_delay_ms(s, limit_hz + 1) - ms), 0.01 * ms);
    }
}

static void group_delay_is_the_slope_of_the_phase(void **state)
{
    (void)state;
    const char *lines[] = {
        "delay time=3",          "allpass1 freq=90 form=lead",  "allpass2 freq=300 q=4 count=2",
        "pulse time=2 angle=40", "phaser feedback=0.7 mix=0.3", "diffuser size=5 mix=0.2"
    };
    for (size_t i = 0; i < COUNT(lines); i++) {
        const struct stage *s = stage_from(48000, "%s", lines[i]);
        for (int hz = 20; hz < 20000; hz += hz / 3)
            assert_near(response_delay_ms(design_response(s->design, hz)), formula_delay_ms(s, hz), 1e-6);
    }
}

static void multiply(long double *a, int *order, long double a1, long double a2)
{
    *order += a2 != 0 ? 2 : 1;
    for (int k = *order; k > 0; k--)
        a[k] += a1 * a[k - 1] + (k > 1 ? a2 * a[k - 2] : 0);
}

/* Any reflection coefficients below 1 make a stable denominator. */
static void general_gives_its_formula_at_every_order(void **state)
{
    (void)state;
    uint64_t seed = 3;
    long double a[65] = { 1 };
    for (int order = 0; order <= 64; order++) {
        memset(a + 1, 0, 64 * sizeof a[0]);
        for (int n = 1; n <= order; n++) {
            long double reflection = random_between(&seed, -1, 1) * fmin(0.95, 1.5 / sqrt(n)), before[65];
            memcpy(before, a, sizeof a);
            for (int k = 1; k <= n; k++)
                a[k] += reflection * before[n - k];
        }
        assert_at_most(design_error(general_from(a, order)), -140);
    }
    long double ring[65] = { 1, [64] = -0.999L }, plain_delay[65] = { 1 };
    assert_at_most(design_error(general_from(ring, 64)), -140);
    assert_at_most(design_error(general_from(plain_delay, 64)), -140);
    assert_at_most(design_error(stage_from(48000, "general coeffs=\"2 -1\" sign=-1")), -140);
}

/* These poles are short binary fractions, so the coefficients are exact and the response is a power. */
static void general_takes_repeated_poles(void **state)
{
    (void)state;
    const struct {
        double a1, a2;
        int most;
    } cases[] = { { -0.5, 0, 40 }, { 0.875, 0, 12 },    { -1, 0.5, 24 },
                  { 0, 0.5, 32 },  { -1.75, 0.875, 8 }, { -0.25, 0, 48 } };
    for (size_t i = 0; i < COUNT(cases); i++) {
        long double a[65] = { 1 };
        for (int times = 1, order = 0; times <= cases[i].most; times++) {
            multiply(a, &order, cases[i].a1, cases[i].a2);
            if (times > 4 && times % 4 != 0)
                continue;
            const struct stage *once =
                general_from((long double[]){ 1, cases[i].a1, cases[i].a2 }, order / times);
            const struct design *d = general_from(a, order)->design;
            assert_stable(d);
            for (int hz = 20; hz < 24000; hz += hz / 8) {
                long double complex wanted = cpowl(formula_response(once, hz, 48000), times);
                double error = to_db((double)cabsl(design_response(d, hz).h - wanted));
                require(error <= -140, "case %zu, %d times: %.1f dB", i, times, error);
            }
        }
    }
    long double scattered[65] = { 1 };
    int order = 0;
    while (order < 8)
        multiply(scattered, &order, -0.9L, 0);
    assert_at_most(design_error(general_from(scattered, order)), -130);
}

/* In degrees, from DC to top_hz. */
static double delay_error(double samples, double top_hz)
{
    const struct stage *s = stage_from(48000, "delay time=%.17gsmp", samples);
    assert_stable(s->design);
    assert_near(response_delay_ms(design_response(s->design, 0)) * 48, samples, 1e-4);
    double worst = 0;
    for (int i = 1; i <= 100; i++) {
        double hz = top_hz * i / 100;
        worst = fmax(worst,
                     (double)fabsl(cargl(design_response(s->design, hz).h / formula_response(s, hz, 48000))));
    }
    return worst * 180 / M_PI;
}

static void a_fractional_delay_holds_its_phase_over_its_band(void **state)
{
    (void)state;
    const double from_samples[] = { 0, 1.5, 2.5, 3.5, 5.5, 7.5, 11.5, 14.5, 15.5, 20, 480000 };
    const double top_hz[] = { 1600, 6000, 9400, 12000, 15000, 17000, 19000, 20000, 20000, 20000 };
    const double near_whole[] = { 1.1e-6, 1e-4, 0.05, 0.1, 0.4999999, 0.5, 0.9999, 0.9999989 };
    uint64_t seed = 4;
    for (size_t i = 0; i < COUNT(top_hz); i++)
        for (size_t k = 0; k < 48; k++) {
            double samples = random_between(&seed, from_samples[i], from_samples[i + 1]);
            if (k < 2 * COUNT(near_whole))
                samples =
                    clamp(floor(samples) + near_whole[k / 2], from_samples[i], from_samples[i + 1] - 1e-5);
            double error = delay_error(samples, top_hz[i]);
            require(error <= (samples >= 15.5 ? 0.05 : 0.1), "%.9g samples: %g degrees", samples, error);
        }
}

static void whole_samples_need_no_sections_and_history_covers_time_and_max(void **state)
{
    (void)state;
    const struct {
        const char *values;
        uint32_t whole, history;
    } cases[] = {
        { "time=0", 0, 22050 },         { "time=1smp max=10", 1, 441 }, { "time=0.68027210884", 30, 22050 },
        { "time=10s", 441000, 441000 }, { "time=20 max=0", 882, 882 },  { "time=0 max=2s", 0, 88200 }
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const struct design *d = stage_from(44100, "delay %s", cases[i].values)->design;
        assert_int_equal(d->n_sections, 0);
        assert_int_equal(d->delay.whole, cases[i].whole);
        assert_int_equal(d->delay.history, cases[i].history);
    }
}

static void two_rotates_differ_by_their_angles(void **state)
{
    (void)state;
    uint64_t seed = 5;
    double worst_degrees = 0, worst_db = 0;
    for (size_t i = 0; i < 10 * COUNT(rates); i++) {
        double rate_hz = rates[i % COUNT(rates)], top_hz = fmin(20000, 0.49 * rate_hz);
        double a = i < COUNT(rates) ? 0 : random_between(&seed, -360, 360),
               b = i < COUNT(rates) ? 90 : random_between(&seed, -360, 360);
        const struct design *first = stage_from(rate_hz, "rotate angle=%.17g", a)->design,
                            *second = stage_from(rate_hz, "rotate angle=%.17g", b)->design;
        assert_stable(first);
        for (int k = 0; k <= 300; k++) {
            double hz = 20 * pow(top_hz / 20, k / 300.0);
            struct response x = design_response(first, hz), y = design_response(second, hz);
            worst_degrees = fmax(worst_degrees,
                                 fabs(remainder(response_degrees(y) - response_degrees(x) - (b - a), 360)));
            worst_db = fmax(worst_db, fabs(response_db(y)));
        }
    }
    print_message("%.4f degrees, %.4f dB\n", worst_degrees, worst_db);
    assert_at_most(worst_degrees, 0.02);
    assert_at_most(worst_db, 0.002);
}

static uint32_t common_factor(uint32_t a, uint32_t b)
{
    return b ? common_factor(b, a % b) : a;
}

static void diffuser_lengths_are_mutually_prime_and_add_up_to_the_size(void **state)
{
    (void)state;
    uint64_t seed = 6;
    for (uint32_t i = 0; i < 640; i++) {
        uint32_t n = 1 + i % 32;
        double size = random_log_between(&seed, 48, 96000), sum = 0;
        const struct design *d =
            stage_from(48000, "diffuser sections=%u size=%.17gsmp seed=%u", n, size, i)->design;
        assert_int_equal(d->combs.n, n);
        for (uint32_t k = 0; k < n; k++) {
            sum += d->combs.lengths[k];
            for (uint32_t other = 0; other < k; other++)
                assert_int_equal(common_factor(d->combs.lengths[k], d->combs.lengths[other]), 1);
        }
        /* The first n primes add up to less than 2 n^2. */
        if (size >= 2.5 * n * n)
            assert_near(sum, size, 0.05 * size);
        assert_int_equal(d->note_is_warning, sum > 1.1 * size);
    }
    for (int i = 0; i < 40; i++)
        assert_false(design_equal(stage_from(48000, "diffuser seed=%d", i)->design,
                                  stage_from(48000, "diffuser seed=%d", i + 1)->design));
}

/* The engine glides each section to the one in its place. */
static void sections_keep_their_places_as_a_time_moves(void **state)
{
    (void)state;
    const char *types[] = { "pade order=16", "pade order=7", "bridged-t sections=8" };
    for (size_t i = 0; i < 30 * COUNT(types); i++) {
        double ms = 0.4 * pow(24, (double)i / 90);
        const struct design *a = stage_from(48000, "%s time=%g", types[i % 3], ms)->design,
                            *b = stage_from(48000, "%s time=%g", types[i % 3], 1.01 * ms)->design;
        for (uint32_t k = 0; k < a->n_sections; k++) {
            assert_int_equal(a->sections[k].order, b->sections[k].order);
            assert_near(section_freq(&a->sections[k]) / section_freq(&b->sections[k]), 1, 0.02);
        }
    }
}

static void what_a_rate_cannot_carry_is_held_with_a_warning(void **state)
{
    (void)state;
    const char *lines[] = {
        "allpass1 freq=30k",   "allpass2 freq=30k",    "pole radius=0.5 freq=30k",          "phaser high=30k",
        "lattice r=600 l=3mH", "schroeder time=0.008", "phase-eq curve=\"30000:1 40000:0\""
    };
    for (size_t i = 0; i < COUNT(lines); i++) {
        assert_true(stage_from(44100, "%s", lines[i])->design->note_is_warning);
        assert_false(stage_from(96000, "%s", lines[i])->design->note_is_warning);
    }
    assert_contains(stage_from(44100, "allpass2 freq=30k")->design->note, "held at 21609 Hz");
}

static void bad_values_are_refused_with_their_cause(void **state)
{
    (void)state;
    const char *cases[][2] = {
        { "general coeffs=\"1 -2\"", "unstable" },
        { "general coeffs=\"1 0 1\"", "unit circle" },
        { "general coeffs=\"1 -1.9 0.9\"", "unit circle" },
        { "general coeffs=\"1 -2.5 0.9\"", "unstable" },
        { "general coeffs=\"1e-300 1e300\"", "unstable" },
        { "general coeffs=\"0 1\"", "start with 1" },
        { "general coeffs=\"1 0.5\" sign=0", "1 or -1" },
        { "schroeder time=10 g=1", "g is 1" },
        { "schroeder time=0", "time is 0" },
        { "pulse time=10 g=-1", "g is -1" },
        { "pole radius=1 freq=100", "radius is 1" },
        { "lattice r=0 l=1", "r is 0" },
        { "lattice r=600 l=0", "l is 0" },
        { "t-section r=600 l=1 c=0", "c is 0" },
        { "lattice r=600 l=100 c=1", "henry and farad" },
        { "lattice r=1e9 l=1mH c=1uF", "a q of" },
        { "phase-eq curve=\"200:1 100:2\"", "out of order" },
        { "phase-eq curve=\"100:1 100:2\"", "out of order" },
        { "phase-eq curve=\"0:1 100:2\"", "at 0 Hz" },
        { "phase-eq curve=\"100:1\"", "points" },
        { "phase-eq curve=\"100:1 200:5000\"", "5000 ms" },
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const char *cause = stage_refusal(cases[i][0]);
        assert_contains(cause, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_values_that_pass_the_check_give_the_formula),
        cmocka_unit_test(pade_and_bridged_t_hold_at_every_order_from_1_us_to_10_ms),
        cmocka_unit_test(bridged_t_has_thirans_coefficients),
        cmocka_unit_test(bridged_t_says_up_to_where_its_delay_holds),
        cmocka_unit_test(group_delay_is_the_slope_of_the_phase),
        cmocka_unit_test(general_gives_its_formula_at_every_order),
        cmocka_unit_test(general_takes_repeated_poles),
        cmocka_unit_test(a_fractional_delay_holds_its_phase_over_its_band),
        cmocka_unit_test(whole_samples_need_no_sections_and_history_covers_time_and_max),
        cmocka_unit_test(two_rotates_differ_by_their_angles),
        cmocka_unit_test(diffuser_lengths_are_mutually_prime_and_add_up_to_the_size),
        cmocka_unit_test(sections_keep_their_places_as_a_time_moves),
        cmocka_unit_test(what_a_rate_cannot_carry_is_held_with_a_warning),
        cmocka_unit_test(bad_values_are_refused_with_their_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
