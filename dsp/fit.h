/* dsp/fit.h: nonlinear least squares, by cminpack's Levenberg-Marquardt. Any thread. */
#pragma once

#include "dsp/base.h"

struct fit {
    size_t n_params, n_residuals; /* At least as many residuals as parameters. */
    void (*residuals)(void *context, const double *params, double *residuals);
    /* Optional; without it, differences are taken. Residual i by parameter k is at [k * n_residuals + i]. */
    void (*jacobian)(void *context, const double *params, double *jacobian);
    void *context;
    int max_steps;    /* 0 means 100. */
    double tolerance; /* It stops when a step gains less than this share of the sum. 0 means 1e-8. */
};

/* Moves params to the nearest minimum, and returns the sum of the squared residuals there. INFINITY if out of
 * memory, and then params are as they were. */
double fit_run(const struct fit *fit, double *params);
