/* Minimum phase, for filters made from seeded random roots, whose answer is known. */
#include "dsp/minphase.h"
#include "dsp/random.h"
#include "tests/support/check.h"

#include <complex.h>

static double complex value_at(const double *c, size_t n, double w)
{
    long double complex sum = 0, inverse_z = cexpl(-I * w);
    while (n-- > 0)
        sum = sum * inverse_z + c[n];
    return (double complex)sum;
}

static double complex excess_at(const struct excess *e, double w)
{
    double complex h = (e->inverted ? -1 : 1) * cexp(-I * w * (double)e->delay);
    for (size_t i = 0; i < e->n_sections; i++) {
        const struct section *s = &e->sections[i];
        double complex below = value_at((double[]){ 1, s->a1, s->a2 }, 3, w);
        assert_true(fabs(s->a2) < 1 && fabs(s->a1) < 1 + s->a2);
        h *= cexp(-I * w * s->order) * conj(below) / below;
    }
    return h;
}

static void multiply(struct coefficients *p, double b0, double b1, double b2)
{
    p->n += b2 != 0 ? 2 : 1;
    for (size_t k = p->n; k-- > 0;)
        p->c[k] = b0 * p->c[k] + (k > 0 ? b1 * p->c[k - 1] : 0) + (k > 1 ? b2 * p->c[k - 2] : 0);
}

/* The result and the allpass in series, against the original: in dB, under its peak. */
static double split(const struct coefficients *original, struct coefficients *result, double *on_circle)
{
    struct excess excess;
    struct error err;
    *result = *original;
    require(minphase_reflect(result, &excess, on_circle, &err), "%s", err.text);
    assert_true(result->c[0] > 0);
    double peak = 0, miss = 0;
    for (int k = 0; k <= 200; k++) {
        double w = M_PI * k / 200;
        double complex wanted = value_at(original->c, original->n, w);
        peak = fmax(peak, cabs(wanted));
        miss += cabs(value_at(result->c, result->n, w) * excess_at(&excess, w) - wanted);
    }
    return to_db(miss / peak);
}

/* Turning a factor's coefficients round reflects its roots and keeps its magnitude. */
static void reflected_roots_come_back(void **state)
{
    (void)state;
    uint64_t seed = 1;
    for (int trial = 0; trial < 100; trial++) {
        struct coefficients mixed = { 1, { trial % 2 ? -3 : 3 } }, wanted = { 1, { 3 } }, result;
        for (int i = 0; i < trial % 13; i++) {
            double r = random_between(&seed, 0.1, 0.95), a1 = -2 * r * cos(random_between(&seed, 0, M_PI));
            double a2 = random_below(&seed, 3) ? r * r : 0;
            a1 = a2 != 0 ? a1 : a1 / 2;
            multiply(&wanted, 1, a1, a2);
            if (random_below(&seed, 2))
                multiply(&mixed, 1, a1, a2);
            else
                multiply(&mixed, a2 != 0 ? a2 : a1, a2 != 0 ? a1 : 1, a2 != 0);
        }
        if (trial % 3 == 0)
            multiply(&mixed, 0, 1, 0);
        double on_circle;
        assert_at_most(split(&mixed, &result, &on_circle), -200);
        assert_true(on_circle < 0);
        assert_int_equal(result.n, wanted.n);
        for (size_t k = 0; k < wanted.n; k++)
            assert_near(result.c[k], wanted.c[k], 1e-6);
    }
}

static void windowed_sinc(double *c, size_t n)
{
    for (size_t k = 0; k < n; k++) {
        double t = (double)k - (double)(n - 1) / 2;
        c[k] = (t == 0 ? 0.3 : sin(0.3 * M_PI * t) / (M_PI * t)) *
               (0.54 + 0.46 * cos(2 * M_PI * t / (double)(n - 1)));
    }
}

static void long_filters_keep_their_magnitude(void **state)
{
    (void)state;
    struct coefficients p = { 201 }, result;
    double on_circle;
    windowed_sinc(p.c, p.n);
    assert_at_most(split(&p, &result, &on_circle), -160);
    assert_true(on_circle > 0.15);

    uint64_t seed = 2;
    for (p.n = 0; p.n < 257; p.n++)
        p.c[p.n] = random_between(&seed, -1, 1);
    assert_at_most(split(&p, &result, &on_circle), -160);
    long double wide[257];
    for (size_t k = 0; k < result.n; k++)
        wide[k] = result.c[k];
    assert_true(polynomial_roots_within(wide, result.n - 1, 1));
}

static void roots_on_the_circle_stay_however_rounding_scatters_them(void **state)
{
    (void)state;
    struct coefficients low_pass = { 1, { 0.0123 } }, result;
    double on_circle;
    for (int order = 1; order <= 12; order++) {
        multiply(&low_pass, 1, 1, 0);
        assert_at_most(split(&low_pass, &result, &on_circle), -250);
        assert_memory_equal(result.c, low_pass.c, low_pass.n * sizeof result.c[0]);
        assert_near(on_circle, 0.5, 0.03);
    }
    /* Roots at 1 and 2: the second is in line with the first, but is not on the circle. */
    split(&(struct coefficients){ 3, { 1, -3, 2 } }, &result, &on_circle);
    assert_near(on_circle, 0, 0);
    assert_near(result.c[0], 2, 1e-15);
}

enum { FRAMES = 1 << 14 };

static void filter(double *x, const double b[3], double a1, double a2)
{
    double s1 = 0, s2 = 0;
    for (size_t i = 0; i < FRAMES; i++) {
        double y = b[0] * x[i] + s1;
        s1 = b[1] * x[i] - a1 * y + s2;
        s2 = b[2] * x[i] - a2 * y;
        x[i] = y;
    }
}

static void add_allpass(double *x, double freq, double q)
{
    double alpha = sin(2 * M_PI * freq) / (2 * q), a1 = -2 * cos(2 * M_PI * freq) / (1 + alpha),
           a2 = (1 - alpha) / (1 + alpha);
    filter(x, (double[]){ a2, a1, 1 }, a1, a2);
}

static void a_long_response_loses_its_delay_polarity_and_allpass(void **state)
{
    (void)state;
    static double minimum[FRAMES] = { 1 }, mixed[FRAMES];
    static float samples[FRAMES];
    filter(minimum, (double[]){ 1, -1.9, 0.905 }, -1.96, 0.9612);
    uint64_t seed = 3;
    for (size_t trial = 0; trial < 8; trial++) {
        size_t delay = 37 * trial, n_second = trial % 4 + trial / 6 * 4;
        for (size_t i = 0; i < FRAMES; i++)
            mixed[i] = i < delay ? 0 : minimum[i - delay] * (trial % 3 ? 1e-3 : -1e-3);
        for (size_t i = 0; i < n_second; i++)
            add_allpass(mixed, random_log_between(&seed, 100, 8000) / 48000, random_between(&seed, 0.4, 3));
        if (trial % 2)
            filter(mixed, (double[]){ -0.9, 1, 0 }, -0.9, 0);
        for (size_t i = 0; i < FRAMES; i++)
            samples[i] = (float)mixed[i];

        struct excess excess;
        struct minphase_report report;
        assert_true(minphase_impulse(samples, FRAMES, &excess, &report, NULL));
        for (size_t i = 0; i < FRAMES; i++)
            assert_near(samples[i], 1e-3 * minimum[i], 1e-8);
        assert_int_equal(report.order, delay + 2 * n_second + trial % 2);
        assert_at_most(to_db(report.magnitude_error), -100);
        assert_at_most(to_db(report.excess_error), -80);
        for (int k = 0; k < 12; k++) {
            double w = 3 * exp2(-k);
            double complex ratio = value_at(mixed, FRAMES, w) / (1e-3 * value_at(minimum, FRAMES, w));
            assert_at_most(to_db(cabs(excess_at(&excess, w) - ratio)), -60);
        }
    }
}

static void dither_before_the_arrival_counts_as_delay(void **state)
{
    (void)state;
    static double clean[FRAMES] = { [300] = 1 };
    static float samples[FRAMES];
    add_allpass(clean, 0.02, 1);
    uint64_t seed = 4;
    for (size_t i = 0; i < FRAMES; i++)
        samples[i] = (float)(clean[i] + random_between(&seed, -1e-5, 1e-5));
    struct excess excess;
    struct minphase_report report;
    assert_true(minphase_impulse(samples, FRAMES, &excess, &report, NULL));
    assert_int_equal(excess.delay, 300);
    assert_int_equal(excess.n_sections, 1);
    assert_near(cabs(excess_at(&excess, 0.1) - value_at(clean, FRAMES, 0.1)), 0, 0.01);
}

/* Its stop band is all zeros on the circle, the worst case for the cepstrum. */
static void a_linear_phase_response_keeps_its_magnitude_and_comes_early(void **state)
{
    (void)state;
    const size_t lengths[] = { 101, 1001 };
    for (size_t l = 0; l < COUNT(lengths); l++) {
        size_t n = lengths[l];
        double linear[1001], result[1001], ahead = 0, whole = 0, furthest = 0;
        float samples[1001];
        windowed_sinc(linear, n);
        for (size_t i = 0; i < n; i++)
            linear[i] = samples[i] = (float)linear[i];
        struct excess excess;
        struct minphase_report report;
        assert_true(minphase_impulse(samples, n, &excess, &report, NULL));
        for (size_t i = 0; i < n; i++) {
            result[i] = samples[i];
            whole += result[i] * result[i];
            /* No response of this magnitude gives up its energy sooner. */
            ahead += result[i] * result[i] - linear[i] * linear[i];
            assert_at_least(ahead, -1e-5);
            furthest = fmax(furthest, ahead);
        }
        assert_at_least(furthest, 0.9 * whole);
        for (int k = 0; k <= 300; k++)
            assert_near(cabs(value_at(result, n, M_PI * k / 300)), cabs(value_at(linear, n, M_PI * k / 300)),
                        1e-5);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reflected_roots_come_back),
        cmocka_unit_test(long_filters_keep_their_magnitude),
        cmocka_unit_test(roots_on_the_circle_stay_however_rounding_scatters_them),
        cmocka_unit_test(a_long_response_loses_its_delay_polarity_and_allpass),
        cmocka_unit_test(dither_before_the_arrival_counts_as_delay),
        cmocka_unit_test(a_linear_phase_response_keeps_its_magnitude_and_comes_early),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
