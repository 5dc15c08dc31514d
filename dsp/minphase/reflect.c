/* A root r outside the unit circle gives way to 1 / conj(r), with a gain of |r|. That keeps the magnitude,
 * and the difference is an allpass with its pole at the new place. */
#include "dsp/minphase.h"

#include "dsp/section.h"
#include "dsp/stages/general.h"

#include <complex.h>
#include <float.h>
#include <math.h>

struct factored {
    long double gain;
    size_t degree, n_roots;
    long double complex roots[POLYNOMIAL_MAX_DEGREE];
};

static long double complex value_at(const struct coefficients *p, long double complex inverse_z)
{
    long double complex value = 0;
    for (size_t k = p->n; k-- > 0;)
        value = value * inverse_z + p->c[k];
    return value;
}

/* Rounding scatters a repeated root, such as a low-pass filter has at -1, far and wide. So a root is also on
 * the circle if the polynomial is as good as zero all the way there. */
static bool is_on_circle(const struct coefficients *p, long double complex root)
{
    long double radius = cabsl(root), rounding = 0;
    if (fabsl(radius - 1) <= 2 * GENERAL_MARGIN)
        return true;
    if (radius == 0)
        return false;
    for (size_t k = 0; k < p->n; k++)
        rounding += DBL_EPSILON * fabs(p->c[k]);
    static const long double way[] = { 0, 0.31L, 0.57L, 0.83L };
    for (size_t i = 0; i < COUNT(way); i++)
        if (cabsl(value_at(p, radius / root * powl(radius, -way[i]))) > rounding)
            return false;
    return true;
}

/* Through the values on the unit circle: multiplying many roots out one by one would lose every digit. */
static void multiply_out(const struct factored *f, struct coefficients *p)
{
    size_t n = p->n = f->degree + 1;
    long double complex turns[MINPHASE_MAX_COEFFS], values[MINPHASE_MAX_COEFFS];
    long double largest = 0;
    for (size_t k = 0; k < n; k++) {
        long double complex w = conjl(turns[k] = cexpl(2 * M_PIl * I * (long double)k / (long double)n));
        values[k] = f->gain;
        for (size_t i = 0; i < f->n_roots; i++)
            values[k] *= (1 - f->roots[i] * w) * (cimagl(f->roots[i]) != 0 ? 1 - conjl(f->roots[i]) * w : 1);
        largest = fmaxl(largest, cabsl(values[k]));
    }
    for (size_t k = 0; k < n; k++) {
        long double sum = 0;
        for (size_t i = 0; i < n; i++)
            sum += creall(values[i] * turns[i * k % n]);
        sum /= (long double)n;
        p->c[k] = fabsl(sum) > 8 * LDBL_EPSILON * largest ? (double)sum : 0;
    }
    p->c[0] = (double)f->gain;
}

static bool magnitudes_agree(const struct coefficients *a, const struct coefficients *b)
{
    long double peak = 0, miss = 0;
    for (size_t k = 0; k <= 2 * a->n; k++) {
        long double complex w = cexpl(M_PIl * I * (long double)k / (long double)(2 * a->n));
        long double before = cabsl(value_at(a, w)), after = cabsl(value_at(b, w));
        if (!isfinite(after))
            return false;
        peak = fmaxl(peak, before);
        miss = fmaxl(miss, fabsl(after - before));
    }
    return miss <= 1e-9L * peak;
}

/* Drops the zeros at both ends. Returns how many were in front. */
static size_t trim(struct coefficients *p)
{
    size_t leading = 0;
    while (p->c[p->n - 1] == 0)
        p->n--;
    while (p->c[leading] == 0)
        leading++;
    p->n -= leading;
    for (size_t k = 0; k < p->n; k++)
        p->c[k] = p->c[k + leading];
    return leading;
}

static void factor(const struct coefficients *p, struct factored *f)
{
    long double c[MINPHASE_MAX_COEFFS];
    for (size_t k = 0; k < p->n; k++)
        c[k] = p->c[k];
    f->gain = fabs(p->c[0]);
    f->degree = p->n - 1;
    f->n_roots = polynomial_roots(c, f->degree, f->roots);
}

bool minphase_reflect(struct coefficients *p, struct excess *excess, double *on_circle, struct error *err)
{
    long double complex poles[POLYNOMIAL_MAX_DEGREE] = { 0 };
    size_t leading = trim(p), n_poles = leading, order = leading;
    struct factored f;
    factor(p, &f);
    *excess = (struct excess){ .inverted = p->c[0] < 0 };
    *on_circle = -1;
    for (size_t i = 0; i < f.n_roots; i++) {
        long double complex root = f.roots[i];
        bool is_pair = cimagl(root) != 0;
        if (is_on_circle(p, root)) {
            *on_circle = (double)(fabsl(cargl(root)) / (2 * M_PIl));
        } else if (cabsl(root) > 1) {
            f.gain *= is_pair ? cabsl(root) * cabsl(root) : cabsl(root);
            f.roots[i] = poles[n_poles++] = 1 / conjl(root);
            excess->inverted ^= !is_pair && creall(root) > 0;
            order += is_pair ? 2 : 1;
        }
    }
    sections_from_poles(poles, n_poles, excess->sections);
    excess->n_sections = (order + 1) / 2;

    struct coefficients before = *p;
    if (order > leading)
        multiply_out(&f, p);
    else
        for (size_t k = 0; k < p->n; k++)
            p->c[k] = (before.c[0] < 0 ? -before.c[k] : before.c[k]) + 0.0;
    return magnitudes_agree(&before, p) ||
           error_set(err, "the roots cannot be found closely enough to keep the magnitude");
}
