/* Sections on their way to new values: a trapezoidal state-variable filter, redesigned at every sample. */
#include "dsp/kernels/lanes.h"

void KERNEL(progress)(struct step *step, struct workspace *w)
{
    const struct progress_step *p = (const struct progress_step *)step;
    for (uint32_t r = 0; r < p->n; r++)
        fill_progress(&p->ramps[r], w, (lanes *)w->progress + r * CHUNK);
}

struct tuning {
    lanes g, g2, k, divisor; /* g2 is the second integrator's g. */
};

/* With MOVE_SECOND_ORDER at 0 the second integrator rests, and what is left is a first-order section. Unless
 * `mixed`, no lane is like that. */
INLINE struct tuning tuning_at(const lanes *data, const lanes *progress, const uint32_t n_ramps,
                               const bool mixed)
{
    lanes root_g = data[MOVE_ROOT_G], root_k = data[MOVE_ROOT_K];
    UNROLL
    for (uint32_t r = 0; r < n_ramps; r++) {
        root_g += data[MOVE_DELTAS + 2 * r] * progress[r * CHUNK];
        root_k += data[MOVE_DELTAS + 2 * r + 1] * progress[r * CHUNK];
    }
    const lanes g = root_g * root_g, k = root_k * root_k, g2 = mixed ? g * data[MOVE_SECOND_ORDER] : g;
    return (struct tuning){ g, g2, k, 1 + g * (g2 + k) };
}

/* `gain` is 2 / divisor. Written out like this, each state waits for only two multiply-adds a frame. The
 * first state before and after adds up to twice the band-pass output. */
INLINE lanes run_frame(lanes x, lanes *s1, lanes *s2, struct tuning t, lanes gain)
{
    const lanes input_gain = t.g * gain, before = *s1;
    *s1 = ((gain - 1) * before + input_gain * x) - input_gain * *s2;
    *s2 = (*s2 + t.g2 * before) + t.g2 * *s1;
    return x - t.k * (before + *s1);
}

/* Two frames share a division, which would otherwise set the pace. */
INLINE void run_move(struct move_step *m, const struct workspace *w, const uint32_t n_ramps, const bool mixed)
{
    lanes *data = (lanes *)m->data;
    const lanes *progress = (const lanes *)w->progress;
    const uint32_t width = m->width, frames = w->frames;
    lanes s1 = data[MOVE_S1], s2 = data[MOVE_S2];
    double *frame = m->step.buffer;
    for (uint32_t n = 0; n < frames; n += 2) {
        const struct tuning t[2] = { tuning_at(data, progress + n, n_ramps, mixed),
                                     tuning_at(data, progress + n + 1, n_ramps, mixed) };
        const lanes both = 2 / (t[0].divisor * t[1].divisor);
        UNROLL
        for (uint32_t i = 0; i < 2; i++, frame += width) {
            if (n + i == frames)
                break;
            const lanes y = run_frame(load(frame), &s1, &s2, t[i], both * t[1 - i].divisor);
            store_low(frame, mixed ? data[MOVE_SIGN] * y : y, width);
        }
    }
    data[MOVE_S1] = s1;
    data[MOVE_S2] = s2;
}

void KERNEL(move)(struct step *step, struct workspace *w)
{
    struct move_step *m = (struct move_step *)step;
    _Static_assert(MAX_RAMPS == 4, "one branch for each number of ramps");
    if (m->any_first_order)
        run_move(m, w, m->n_ramps, true);
    else if (m->n_ramps == 1)
        run_move(m, w, 1, false);
    else if (m->n_ramps == 2)
        run_move(m, w, 2, false);
    else if (m->n_ramps == 3)
        run_move(m, w, 3, false);
    else
        run_move(m, w, 4, false);
}
