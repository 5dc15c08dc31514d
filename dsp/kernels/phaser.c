/* Phasers, one channel to a lane: first the sections' coefficient for each frame, then the sections. */
#include "dsp/kernels/lanes.h"

#include <math.h>

/* Adding this rounds a double to a whole number, which is left in the low bits. */
#define ROUNDER 0x1.8p52

INLINE lanes polynomial(lanes x, const double *highest_first, const int n)
{
    lanes sum = splat(highest_first[0]);
    UNROLL
    for (int i = 1; i < n; i++)
        sum = sum * x + highest_first[i];
    return sum;
}

/* Taylor series. These three are good to about 1e-9 over the ranges that a sweep uses. */
INLINE lanes exp_lanes(lanes x)
{
    static const double terms[] = {
        1. / 40320, 1. / 5040, 1. / 720, 1. / 120, 1. / 24, 1. / 6, 1. / 2, 1, 1
    };
    lanes octaves = x * M_LOG2E + ROUNDER;
    lanes rest = polynomial(x - (octaves - ROUNDER) * M_LN2, terms, COUNT(terms));
    typedef uint64_t bits __attribute__((vector_size(sizeof(lanes))));
    return (lanes)((bits)rest + ((bits)octaves << 52));
}

INLINE lanes sin_lanes(lanes x)
{
    static const double terms[] = {
        1. / 6227020800, -1. / 39916800, 1. / 362880, -1. / 5040, 1. / 120, -1. / 6, 1
    };
    return x * polynomial(x * x, terms, COUNT(terms));
}

/* Lambert's continued fraction. */
INLINE lanes tan_lanes(lanes x)
{
    static const double top[] = { -1, 378, -17325, 135135 }, bottom[] = { -28, 3150, -62370, 135135 };
    return x * polynomial(x * x, top, COUNT(top)) / polynomial(x * x, bottom, COUNT(bottom));
}

INLINE lanes sqrt_lanes(lanes x)
{
#if LANES == 8
    return _mm512_sqrt_pd(x);
#elif LANES == 4
    return _mm256_sqrt_pd(x);
#else
    for (int i = 0; i < LANES; i++)
        x[i] = sqrt(x[i]);
    return x;
#endif
}

INLINE lanes log_frequency(const struct sweep *s, int64_t frame, lanes cv)
{
    lanes cycles = load(s->rate) * (double)frame + load(s->phase);
    lanes triangle = 2 * (lanes)((mask)(cycles - ((cycles + ROUNDER) - ROUNDER)) & INT64_MAX);
    lanes sine = 0.5 + 0.5 * sin_lanes(M_PI * triangle - M_PI_2);
    lanes p = load(s->position) + load(s->cv) * cv + load(s->triangle) * triangle + load(s->sine) * sine;
    return load(s->log_low) + load(s->span) * p;
}

/* (t - 1) / (t + 1) with t = tan(h) is tan(h - pi / 4). */
INLINE lanes coefficient(lanes half_angle)
{
    return tan_lanes(half_angle - M_PI_4);
}

INLINE lanes between(lanes from, lanes to, lanes progress)
{
    return to + (1 - progress) * (from - to);
}

/* Each knot is a long chain of dependent operations, so they are worked out many at a time. */
static void renew_knots(struct phaser_step *p, int64_t first)
{
    lanes *knot = (lanes *)p->knots;
    for (int i = 0; i < SWEEP_KNOTS; i++)
        knot[i] = log_frequency(&p->to, (first + i - 1) * SWEEP_KNOT_FRAMES, splat(0));
    for (int i = 0; i < SWEEP_KNOTS; i++)
        knot[i] = exp_lanes(knot[i]);
    for (int i = 0; i < SWEEP_KNOTS; i++)
        knot[i] = coefficient(knot[i]);
    p->knots_end = first + SWEEP_KNOTS;
}

/* A cubic through knots on a grid of absolute frames. c has a knot's worth of room on either side. */
static void interpolate_sweep(struct phaser_step *p, const struct workspace *w, lanes *c)
{
    enum { GAP = SWEEP_KNOT_FRAMES };
    const uint32_t early = (uint32_t)((uint64_t)w->now % GAP), gaps = (early + w->frames + GAP - 1) / GAP;
    const int64_t first = w->now / GAP;
    if (first + gaps + 3 > p->knots_end)
        renew_knots(p, first);
    const lanes *knot = (const lanes *)p->knots + (first + SWEEP_KNOTS - p->knots_end);
    c -= early;
    for (const lanes *k = knot; k < knot + gaps; k++, c += GAP) {
        lanes square = 0.5 * (k[0] + k[2]) - k[1];
        lanes cube = (1. / 6) * (k[3] - k[0]) + 0.5 * (k[1] - k[2]);
        lanes slope = k[2] - k[1] - square - cube;
        UNROLL
        for (int n = 0; n < GAP; n++) {
            const double t = (double)n / GAP;
            c[n] = k[1] + t * (slope + t * (square + t * cube));
        }
    }
}

static void exact_sweep(const struct phaser_step *p, const struct workspace *w, const lanes *progress,
                        lanes *c)
{
    const mask exact = (mask)(load(p->exact) != 0);
    for (uint32_t n = 0; n < w->frames; n++) {
        lanes cv = splat(0);
        if (p->any_cv) {
            UNROLL
            for (int i = 0; i < LANES; i++)
                cv[i] = w->in[p->cv_slot[i]][n];
            cv = clamp_lanes(pick((mask)(cv <= MAX_INPUT), cv, splat(0)), 0, 1);
        }
        lanes at = log_frequency(&p->to, w->now + n, cv);
        if (p->moving)
            at = between(log_frequency(&p->from, w->now + n, cv), at, progress[n]);
        c[n] = pick(exact, coefficient(exp_lanes(at)), c[n]);
    }
}

/* A section's state is sqrt(1 - c^2) times that of a lossless rotation. Keeping it so while c moves means
 * that no sweep, however wild, can pump up the feedback loop. */
INLINE void keep_passive(struct phaser_step *p, lanes *s, lanes c)
{
    lanes *last_scale = (lanes *)p->data + PHASER_LAST_SCALE;
    const lanes scale = sqrt_lanes(1 - c * c);
    const lanes ratio = pick((mask)(load(p->passive) != 0), scale / *last_scale, splat(1));
    *last_scale = scale;
    for (uint32_t i = 0; i < p->stages; i++)
        s[i] *= ratio;
}

/* The feedback loop sets the pace, so sections go in threes, with one multiply-add from input to output. */
INLINE lanes run_sections(lanes *s, lanes x, lanes c, const uint32_t stages)
{
    const lanes ccc = c * c * c;
    uint32_t i = 0;
    UNROLL
    for (; i + 3 <= stages; i += 3) {
        const lanes y = ccc * x + (c * (c * s[i] + s[i + 1]) + s[i + 2]);
        const lanes first = c * x + s[i], second = c * first + s[i + 1];
        s[i] = x - c * first;
        s[i + 1] = first - c * second;
        s[i + 2] = second - c * y;
        x = y;
    }
    UNROLL
    for (; i < stages; i++) {
        const lanes y = c * x + s[i];
        s[i] = x - c * y;
        x = y;
    }
    return x;
}

/* A `plain` one neither moves, rescales nor caps. */
INLINE void run_phaser(struct phaser_step *p, uint32_t frames, lanes *c, const lanes *progress,
                       const uint32_t stages, const bool plain)
{
    lanes *data = (lanes *)p->data, s[MAX_PHASER_STAGES];
    lanes wet = data[PHASER_LAST_OUTPUT], feedback = load(p->to.feedback), mix = load(p->to.mix);
    const uint32_t width = p->width;
    double *const buffer = p->step.buffer, *frame = buffer;
    lanes *out = width == LANES ? (lanes *)buffer : c; /* This keeps branches out of the loop. */
    UNROLL
    for (uint32_t i = 0; i < stages; i++)
        s[i] = data[PHASER_STATES + i];
    for (uint32_t n = 0; n < frames; n++, frame += width) {
        if (!plain && p->moving) {
            feedback = between(load(p->from.feedback), load(p->to.feedback), progress[n]);
            mix = between(load(p->from.mix), load(p->to.mix), progress[n]);
        }
        if (!plain && p->any_passive)
            keep_passive(p, s, c[n]);
        const lanes x = load(frame);
        wet = run_sections(s, x + feedback * wet, c[n], stages);
        const lanes y = x + mix * (wet - x);
        out[n] = plain ? y : clamp_lanes(y, -MAX_PHASER_OUTPUT, MAX_PHASER_OUTPUT);
    }
    for (uint32_t n = 0; width < LANES && n < frames; n++)
        store_low(buffer + n * width, out[n], width);
    UNROLL
    for (uint32_t i = 0; i < stages; i++)
        data[PHASER_STATES + i] = s[i];
    data[PHASER_LAST_OUTPUT] = wet;
}

void KERNEL(phaser)(struct step *step, struct workspace *w)
{
    struct phaser_step *p = (struct phaser_step *)step;
    lanes *c = (lanes *)w->coefficients + SWEEP_KNOT_FRAMES, *progress = (lanes *)w->progress;
    if (p->moving)
        fill_progress(&p->ramp, w, progress);
    interpolate_sweep(p, w, c);
    if (p->any_exact)
        exact_sweep(p, w, progress, c);
    switch (p->moving || p->any_passive || p->capped
                ? 0
                : p->stages) { /* The usual sizes keep their states in registers. */
    case 4:
        run_phaser(p, w->frames, c, progress, 4, true);
        break;
    case 6:
        run_phaser(p, w->frames, c, progress, 6, true);
        break;
    case 8:
        run_phaser(p, w->frames, c, progress, 8, true);
        break;
    case 12:
        run_phaser(p, w->frames, c, progress, 12, true);
        break;
    default:
        run_phaser(p, w->frames, c, progress, p->stages, false);
    }
}
