#include "dsp/section.h"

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

void sections_sort(struct section *sections, size_t n)
{
    qsort(sections, n, sizeof *sections, by_order_and_freq);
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
