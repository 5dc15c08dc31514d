/* dsp/polynomial.h: the roots of c[0] z^n + c[1] z^(n-1) + ... + c[n], with real coefficients and c[0] != 0.
 * They are also the zeros of the filter c[0] + c[1] z^-1 + ... */
#pragma once

#include "dsp/base.h"

enum { POLYNOMIAL_MAX_DEGREE = 512 };

/* Returns how many it wrote, at most `degree`: a complex root stands for its conjugate too. Multiplied out,
 * the roots give the polynomial back to the last digit, even where repeated roots make each one uncertain. */
size_t polynomial_roots(const long double *c, size_t degree, long double _Complex *roots);
/* Whether every root is nearer the origin than `radius`. Far quicker than finding them. */
bool polynomial_roots_within(const long double *c, size_t degree, long double radius);
