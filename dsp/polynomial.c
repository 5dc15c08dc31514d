/* Laguerre's method, dividing each root out as it is found. Unlike methods that refine all roots side by
 * side, this keeps the errors within a cluster consistent with each other. Division amplifies rounding, so it
 * is done in quadruple precision; only the size of each step is worked out in less. */
#include "dsp/polynomial.h"

#include <complex.h>
#include <float.h>
#include <math.h>

#ifdef __SIZEOF_FLOAT128__
typedef __float128 wide;
#define WIDE_EPSILON 0x1p-112L
#else
typedef long double wide; /* Which is quadruple on 64-bit ARM. */
#define WIDE_EPSILON LDBL_EPSILON
#endif

struct polynomial {
    size_t degree;
    wide c[POLYNOMIAL_MAX_DEGREE + 1];
};

struct point {
    wide re, im;
};

static long double complex narrow(struct point z)
{
    return (long double)z.re + I * (long double)z.im;
}

/* Divides by (x - z)(x - conj z), all in real numbers, and returns the value at z. `quotient` may be p. */
static long double complex divide_by_pair(const struct polynomial *p, struct point z,
                                          struct polynomial *quotient)
{
    wide sum = 2 * z.re, product = z.re * z.re + z.im * z.im, last = 0, before = 0;
    size_t degree = p->degree;
    for (size_t k = 0; k < degree; k++) {
        wide next = p->c[k] + sum * last - product * before;
        before = last;
        quotient->c[k] = last = next;
    }
    struct point value = { p->c[degree] + z.re * last - product * before, z.im * last };
    quotient->degree = degree - 2;
    if (degree < 2) {
        quotient->degree = 0;
        quotient->c[0] = 0;
    }
    return narrow(value);
}

static void divide_by_root(struct polynomial *p, wide root)
{
    for (size_t k = 1; k < p->degree; k++)
        p->c[k] += root * p->c[k - 1];
    p->degree--;
}

static void differentiate(const struct polynomial *p, struct polynomial *slope)
{
    slope->degree = p->degree - 1;
    for (size_t k = 0; k < p->degree; k++)
        slope->c[k] = p->c[k] * (wide)(p->degree - k);
}

/* A value below this cannot be told from zero. */
static long double rounding_at(const struct polynomial *p, long double radius)
{
    long double sum = 0;
    for (size_t k = 0; k <= p->degree; k++)
        sum = sum * radius + fabsl((long double)p->c[k]);
    return 4 * (long double)p->degree * WIDE_EPSILON * sum;
}

/* The least root is no further out than this, and no nearer than about 1 / degree of it. */
static long double least_root_bound(const struct polynomial *p)
{
    long double last = fabsl((long double)p->c[p->degree]), n = (long double)p->degree;
    long double bound = powl(last / fabsl((long double)p->c[0]), 1 / n);
    return fminl(bound, n * last / fabsl((long double)p->c[p->degree - 1]));
}

static long double complex laguerre_step(const struct polynomial *slope, const struct polynomial *bend,
                                         struct point z, long double complex value)
{
    struct polynomial unused;
    long double n = (long double)slope->degree + 1;
    long double complex g = divide_by_pair(slope, z, &unused) / value;
    long double complex h = g * g - divide_by_pair(bend, z, &unused) / value;
    long double complex root = csqrtl((n - 1) * (n * h - g * g));
    return n / (cabsl(g + root) > cabsl(g - root) ? g + root : g - root);
}

/* Goes downhill from `start`, halving any step that would not. Returns the value left, over the rounding. */
static long double descend(const struct polynomial *p, long double complex start, struct point *z)
{
    struct polynomial slope, bend, unused;
    differentiate(p, &slope);
    differentiate(&slope, &bend);
    *z = (struct point){ creall(start), cimagl(start) };
    long double complex value = divide_by_pair(p, *z, &unused), step = 0;
    bool went_down = true;
    for (int round = 0; round < 300 && cabsl(value) > rounding_at(p, cabsl(narrow(*z))); round++) {
        step = went_down ? laguerre_step(&slope, &bend, *z, value) : step / 2;
        long double longest = fmaxl(cabsl(narrow(*z)), cabsl(start));
        if (!(cabsl(step) <= longest))
            step = longest * cexpl(I * (isfinite(cabsl(step)) ? cargl(step) : round));
        struct point next = { z->re - creall(step), z->im - cimagl(step) };
        long double complex next_value = divide_by_pair(p, next, &unused);
        went_down = cabsl(next_value) < cabsl(value);
        if (went_down) {
            *z = next;
            value = next_value;
        } else if (cabsl(step) <= WIDE_EPSILON * cabsl(narrow(*z))) {
            break;
        }
    }
    return cabsl(value) / rounding_at(p, cabsl(narrow(*z)));
}

/* Starts turn by the golden angle, so that the roots left stay spread out and the coefficients small. */
static struct point find_root(const struct polynomial *p, unsigned *turns)
{
    struct point best = { 0, 0 }, z;
    long double least = INFINITY, radius = 0.9L * least_root_bound(p);
    for (int attempt = 0; attempt < 8 && least > 1e3L; attempt++) {
        long double left = descend(p, radius * cexpl(I * 1.199981614864327L * ++*turns), &z);
        if (left < least) {
            least = left;
            best = z;
        }
    }
    return best;
}

/* Whether dividing by the real part alone leaves less behind than dividing by the pair. */
static bool is_real(const struct polynomial *p, struct point z)
{
    struct polynomial unused;
    long double radius = cabsl(narrow(z)), im = fabsl((long double)z.im);
    long double as_real = cabsl(divide_by_pair(p, (struct point){ z.re, 0 }, &unused));
    long double as_pair = fmaxl(cabsl(divide_by_pair(p, z, &unused)), rounding_at(p, radius));
    return as_real * im <= as_pair * radius;
}

size_t polynomial_roots(const long double *c, size_t degree, long double complex *roots)
{
    struct polynomial p = { .degree = degree };
    for (size_t k = 0; k <= degree; k++)
        p.c[k] = c[k];
    size_t n = 0;
    unsigned turns = 0;
    while (p.degree > 0) {
        struct point z = { 0, 0 };
        if (p.degree == 1)
            z.re = -p.c[1] / p.c[0];
        else if (p.c[p.degree] != 0)
            z = find_root(&p, &turns);
        if (z.im == 0 || is_real(&p, z)) {
            z.im = 0;
            divide_by_root(&p, z.re);
        } else {
            divide_by_pair(&p, z, &p);
        }
        roots[n++] = narrow(z);
    }
    return n;
}

/* The Schur-Cohn test: every reflection coefficient must be below 1. */
bool polynomial_roots_within(const long double *c, size_t degree, long double radius)
{
    wide a[POLYNOMIAL_MAX_DEGREE + 1], scale = 1;
    for (size_t k = 0; k <= degree; k++) {
        a[k] = c[k] * scale;
        scale /= radius;
    }
    for (size_t n = degree; n > 0; n--) {
        wide reflection = a[n] / a[0];
        if (!(reflection > -1 && reflection < 1))
            return false;
        for (size_t k = 0; 2 * k <= n; k++) {
            wide low = a[k], high = a[n - k];
            a[k] = low - reflection * high;
            a[n - k] = high - reflection * low;
        }
    }
    return true;
}
