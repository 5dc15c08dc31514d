/* Sections on their way to new values: a trapezoidal state-variable filter, redesigned at every sample. */
#include "dsp/kernels/lanes.h"

void KERNEL(progress)(struct step *step, struct workspace *w)
{
    const struct progress_step *p = (const struct progress_step *)step;
    for (uint32_t r = 0; r < p->n; r++)
        fill_progress(&p->ramps[r], w, (lanes *)w->progress + r * CHUNK);
}

struct tuning {
    lanes g, k, divisor;
};

INLINE struct tuning tuning_at(const lanes *data, const lanes *progress, const uint32_t n_ramps)
{
    lanes root_g = data[MOVE_ROOT_G], root_k = data[MOVE_ROOT_K];
    for (uint32_t r = 0; r < n_ramps; r++) {
        root_g += data[MOVE_DELTAS + 2 * r] * progress[r * CHUNK];
        root_k += data[MOVE_DELTAS + 2 * r + 1] * progress[r * CHUNK];
    }
    lanes g = root_g * root_g, k = root_k * root_k;
    return (struct tuning){ g, k, 1 + g * (g * data[MOVE_SECOND_ORDER] + k) };
}

/* With MOVE_SECOND_ORDER at 0 the second integrator rests, and what is left is a first-order section. */
INLINE void run_move(struct move_step *m, const struct workspace *w, const uint32_t n_ramps)
{
    lanes *data = (lanes *)m->data;
    const lanes *progress = (const lanes *)w->progress;
    const uint32_t width = m->width, frames = w->frames;
    lanes s1 = data[MOVE_S1], s2 = data[MOVE_S2], twice_second = 2 * data[MOVE_SECOND_ORDER];
    double *frame = m->step.buffer;
    for (uint32_t n = 0; n < frames; n++, frame += width) {
        struct tuning t = tuning_at(data, progress + n, n_ramps);
        lanes x = load(frame);
        lanes band = (s1 + t.g * (x - s2)) * (1 / t.divisor);
        s1 = 2 * band - s1;
        s2 += twice_second * t.g * band;
        store_low(frame, data[MOVE_SIGN] * (x - 2 * t.k * band), width);
    }
    data[MOVE_S1] = s1;
    data[MOVE_S2] = s2;
}

void KERNEL(move)(struct step *step, struct workspace *w)
{
    struct move_step *m = (struct move_step *)step;
    if (m->n_ramps == 1)
        run_move(m, w, 1);
    else
        run_move(m, w, m->n_ramps);
}
