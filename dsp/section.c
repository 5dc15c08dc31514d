#include "dsp/section.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

struct section section_first(double freq)
{
    double t = tan(M_PI * freq);
    return (struct section){ .a1 = (t - 1) / (t + 1), .order = 1 };
}

/* A low section's frequency lies in the small sum 1 + a1 + a2, so each is rounded only once. */
struct section section_second(double freq, double q)
{
    long double w = 2 * M_PIl * freq, alpha = sinl(w) / (2 * q);
    double a2 = (double)((1 - alpha) / (1 + alpha));
    return (struct section){ .a1 = (double)(-cosl(w) * (1.0L + a2)), .a2 = a2, .order = 2 };
}

double section_freq(const struct section *s)
{
    if (s->order == 1)
        return atan2(1 + s->a1, 1 - s->a1) / M_PI;
    return atan2(sqrt(1 + s->a1 + s->a2), sqrt(1 - s->a1 + s->a2)) / M_PI;
}

double section_q(const struct section *s)
{
    return sqrt((1 + s->a1 + s->a2) * (1 - s->a1 + s->a2)) / (2 * (1 - s->a2));
}

struct section section_from_pole(double radius, double freq)
{
    return (struct section){ .a1 = -2 * radius * cos(2 * M_PI * freq), .a2 = radius * radius, .order = 2 };
}

bool section_is_stable(const struct section *s)
{
    return fabs(s->a2) < 1 && fabs(s->a1) < 1 + s->a2;
}

static int by_order_and_freq(const void *left, const void *right)
{
    const struct section *a = left, *b = right;
    if (a->order != b->order)
        return a->order - b->order;
    /* Each is minus the cosine of the section's frequency, or rises with it. */
    double x = a->a1 / (1 + a->a2), y = b->a1 / (1 + b->a2);
    return (x > y) - (x < y);
}

static int real_ones_first(const void *left, const void *right)
{
    const long double complex *a = left, *b = right;
    if ((cimagl(*a) != 0) != (cimagl(*b) != 0))
        return cimagl(*a) != 0 ? 1 : -1;
    return (creall(*a) > creall(*b)) - (creall(*a) < creall(*b));
}

/* Rounding can put a pole that is very near the circle on it; that one is drawn in until it is not. */
static struct section rounded(long double a1, long double a2, int order)
{
    struct section s = { (double)a1, (double)a2, order };
    for (int bit = -52; bit < 0 && !section_is_stable(&s); bit++) {
        long double shrink = 1 - ldexpl(1, bit);
        s = (struct section){ (double)(a1 * shrink), (double)(a2 * shrink * shrink), order };
    }
    return s;
}

/* Real poles are paired from the outside in, since two that are close lose digits in one section. */
void sections_from_poles(long double complex *poles, size_t n, struct section *sections)
{
    qsort(poles, n, sizeof *poles, real_ones_first);
    size_t n_real = 0, made = 0;
    while (n_real < n && cimagl(poles[n_real]) == 0)
        n_real++;
    for (size_t i = 0; i < n_real / 2; i++) {
        long double a = creall(poles[i]), b = creall(poles[n_real - 1 - i]);
        sections[made++] = rounded(-a - b, a * b, 2);
    }
    if (n_real % 2 == 1)
        sections[made++] = rounded(-creall(poles[n_real / 2]), 0, 1);
    for (size_t i = n_real; i < n; i++) {
        long double re = creall(poles[i]), im = cimagl(poles[i]);
        sections[made++] = rounded(-2 * re, re * re + im * im, 2);
    }
    qsort(sections, made, sizeof *sections, by_order_and_freq);
}

/* The denominator, turned by half the section's order, so that the response is its conjugate over itself.
 * Written in half angles, it loses no digits to poles near either end of the band. */
struct turned {
    double re, im, re_slope, im_slope;
};

static struct turned turned_denominator(const struct section *s, double freq)
{
    double sine = sin(M_PI * freq), cosine = cos(M_PI * freq);
    double at_dc = 1 + s->a1 + s->a2, at_top = 1 - s->a1 + s->a2;
    if (s->order == 1)
        return (struct turned){ at_dc * cosine, at_top * sine, -at_dc * sine / 2, at_top * cosine / 2 };
    return (struct turned){ at_dc * cosine * cosine - at_top * sine * sine, 2 * (1 - s->a2) * sine * cosine,
                            -(at_dc + at_top) * sine * cosine,
                            (1 - s->a2) * (cosine - sine) * (cosine + sine) };
}

double section_phase(const struct section *s, double freq)
{
    struct turned d = turned_denominator(s, freq);
    return -2 * atan2(d.im, d.re);
}

double section_group_delay(const struct section *s, double freq)
{
    struct turned d = turned_denominator(s, freq);
    return 2 * (d.re * d.im_slope - d.im * d.re_slope) / (d.re * d.re + d.im * d.im);
}
