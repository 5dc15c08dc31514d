#include "dsp/fit.h"

#include <cminpack.h>
#include <math.h>
#include <stdlib.h>

static int residuals_only(void *problem, int m, int n, const double *x, double *residuals, int flag)
{
    (void)m, (void)n, (void)flag;
    const struct fit *fit = problem;
    fit->residuals(fit->context, x, residuals);
    return 0;
}

static int residuals_or_jacobian(void *problem, int m, int n, const double *x, double *residuals,
                                 double *jacobian, int rows, int flag)
{
    (void)rows;
    const struct fit *fit = problem;
    if (flag != 2)
        return residuals_only(problem, m, n, x, residuals, flag);
    fit->jacobian(fit->context, x, jacobian);
    return 0;
}

static void minimise(struct fit *fit, double *params, double *work, int *pivots)
{
    int m = (int)fit->n_residuals, n = (int)fit->n_params, steps = fit->max_steps ? fit->max_steps : 100;
    double *residuals = work, *spare_m = work + m, *scale = spare_m + m, *qtf = scale + n, *spare1 = qtf + n,
           *spare2 = spare1 + n, *spare3 = spare2 + n, *jacobian = spare3 + n;
    double tolerance = fit->tolerance > 0 ? fit->tolerance : 1e-8;
    const double first_step = 100, step_tolerance = 1e-12;
    const int scale_by_jacobian = 1;
    int n_calls = 0, n_jacobians = 0;
    if (fit->jacobian)
        lmder(residuals_or_jacobian, fit, m, n, params, residuals, jacobian, m, tolerance, step_tolerance, 0,
              steps, scale, scale_by_jacobian, first_step, 0, &n_calls, &n_jacobians, pivots, qtf, spare1,
              spare2, spare3, spare_m);
    else
        lmdif(residuals_only, fit, m, n, params, residuals, tolerance, step_tolerance, 0, steps * (n + 1), 0,
              scale, scale_by_jacobian, first_step, 0, &n_calls, jacobian, m, pivots, qtf, spare1, spare2,
              spare3, spare_m);
}

double fit_run(const struct fit *fit, double *params)
{
    size_t m = fit->n_residuals, n = fit->n_params;
    double *work = calloc(2 * m + 5 * n + m * n + 1, sizeof *work), sum = INFINITY;
    int *pivots = calloc(n + 1, sizeof *pivots);
    if (work && pivots) {
        struct fit problem = *fit;
        if (n > 0 && m >= n)
            minimise(&problem, params, work, pivots);
        else
            fit->residuals(fit->context, params, work);
        sum = 0;
        for (size_t i = 0; i < m; i++)
            sum += work[i] * work[i];
    }
    free(work);
    free(pivots);
    return sum;
}
