/* The allpass z^-N A(1/z) / A(z) delays by N + d samples where the sum of a[k] sin((k + d/2) w) is zero. We
 * minimise that sum's square over a band, which is a linear problem, and hold the delay exact at DC. This
 * runs on every move of a fader, so it has a small root finder of its own: its roots are simple and well
 * apart. */
#include "dsp/stages/fraction.h"

#include "dsp/section.h"

#include <complex.h>
#include <math.h>

enum { SIZE = FRACTION_MAX_ORDER + 1 };

/* For each order, about the widest band, in cycles per sample, over which the phase error stays under 0.1
 * degree. The last is narrowed to just past 20 kHz at 48 kHz, where that halves the error. */
static const double bands[SIZE] = { [2] = 0.1325, 0.205, 0.255,  0.295, 0.3225, 0.345,  0.3625, 0.3725,
                                    0.385,        0.395, 0.4025, 0.41,  0.4175, 0.4225, 0.419 };

/* The integral of cos(x w) over the band. */
static double cosine_integral(double x, double top)
{
    return x == 0 ? top : sin(x * top) / x;
}

static void normal_equations(uint32_t order, double d, double q[SIZE][SIZE])
{
    const double top = 2 * M_PI * bands[order], dc_weight = 10;
    double by_difference[SIZE], by_sum[2 * SIZE];
    for (uint32_t k = 0; k <= order; k++)
        by_difference[k] = cosine_integral(k, top);
    for (uint32_t k = 0; k <= 2 * order; k++)
        by_sum[k] = cosine_integral(k + d, top);
    for (uint32_t k = 0; k <= order; k++)
        for (uint32_t l = 0; l <= k; l++)
            q[k][l] = q[l][k] = by_difference[k - l] - by_sum[k + l] + dc_weight * (k + d / 2) * (l + d / 2);
}

/* With a[0] = 1. The matrix is positive definite, so elimination needs no pivoting. */
static void solve(uint32_t order, double q[SIZE][SIZE], double *a)
{
    for (uint32_t k = order; k > 1; k--)
        for (uint32_t row = 1; row < k; row++) {
            double factor = q[row][k] / q[k][k];
            for (uint32_t l = 0; l < k; l++)
                q[row][l] -= factor * q[k][l];
        }
    a[0] = 1;
    for (uint32_t k = 1; k <= order; k++) {
        double sum = 0;
        for (uint32_t l = 0; l < k; l++)
            sum += q[k][l] * a[l];
        a[k] = -sum / q[k][k];
    }
}

static double norm(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

static double complex inverse(double complex z)
{
    return conj(z) / norm(z);
}

/* Aberth's iteration. The poles lie near those of z^N + a[N], so it starts there, a little askew. */
static void find_poles(uint32_t order, const double *a, double complex *poles)
{
    double radius = pow(fabs(a[order]), 1.0 / order), first = a[order] > 0 ? 0.52 : 0.02;
    for (uint32_t i = 0; i < order; i++)
        poles[i] = radius * cexp(2 * M_PI * I * (i + first) / order);
    double largest_step = 1;
    for (int round = 0; round < 100 && largest_step > 1e-14; round++) {
        largest_step = 0;
        for (uint32_t i = 0; i < order; i++) {
            double complex value = 1, slope = 0, others = 0;
            for (uint32_t k = 0; k < order; k++) {
                slope = slope * poles[i] + value;
                value = value * poles[i] + a[k + 1];
                if (k != i)
                    others += inverse(poles[i] - poles[k]);
            }
            double complex step = value * inverse(slope - value * others);
            poles[i] -= step;
            largest_step = fmax(largest_step, norm(step));
        }
    }
}

void fraction_design(uint32_t order, double samples, struct section *sections)
{
    if (order == 1) { /* The delay at DC takes its only coefficient. */
        sections[0] = (struct section){ .a1 = (1 - samples) / (1 + samples), .order = 1 };
        return;
    }
    double q[SIZE][SIZE], a[SIZE];
    double complex poles[SIZE];
    normal_equations(order, samples - order, q);
    solve(order, q, a);
    find_poles(order, a, poles);
    long double complex upper[SIZE];
    size_t n = 0;
    for (uint32_t i = 0; i < order; i++)
        if (fabs(cimag(poles[i])) < 1e-9)
            upper[n++] = creal(poles[i]);
        else if (cimag(poles[i]) > 0)
            upper[n++] = poles[i];
    sections_from_poles(upper, n, sections);
}
