/* tests/bench/reference.h: the right output, straight from the difference equations. */
#pragma once

#include "tests/bench/work.h"

enum { REFERENCE_SEED = 3 };

/* A phaser's sweep: the product's, or the cheaper one that the peers are allowed. */
enum sweep { SWEEP_EXACT, SWEEP_SIMPLE };

/* The simple sweep: the coefficient is middle + swing * u. Each sample, from u = 1 and v = 0, an oscillator
 * that keeps its level under rounding does v += step * u, then u -= step * v. */
struct simple_sweep {
    double middle, swing, step;
};

struct simple_sweep simple_sweep(const struct phaser_design *p);

/* The output for work_fill_input() from REFERENCE_SEED, by period, channel and frame. The caller frees it. */
float *reference_render(struct work *w, size_t periods, enum sweep sweep);
