/* Stages with delay memory. Their vectors run along time, in stretches that end where the memory wraps. */
#include "dsp/kernels/lanes.h"

INLINE uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

void KERNEL(record)(struct step *step, struct workspace *w)
{
    struct line *line = ((struct line_step *)step)->line;
    const double *x = step->buffer;
    for (uint32_t left = w->frames, stretch; left > 0; left -= stretch, x += stretch) {
        float *to = line->sample + line->at;
        stretch = least(left, line->size - line->at);
        uint32_t n = 0;
        for (; n + LANES <= stretch; n += LANES)
            store_floats(to + n, load(x + n));
        for (; n < stretch; n++)
            to[n] = (float)x[n];
        line->at = line->at + stretch == line->size ? 0 : line->at + stretch;
    }
}

/* Runs after the line's record step, and replaces the plane. */
void KERNEL(tap)(struct step *step, struct workspace *w)
{
    const struct line_step *t = (const struct line_step *)step;
    const struct line *line = t->line;
    uint32_t back = t->delay + w->frames;
    uint32_t at = line->at >= back ? line->at - back : line->at + line->size - back;
    double *y = step->buffer;
    for (uint32_t left = w->frames, stretch; left > 0; left -= stretch, y += stretch, at = 0) {
        const float *from = line->sample + at;
        stretch = least(left, line->size - at);
        uint32_t n = 0;
        for (; n + LANES <= stretch; n += LANES)
            store(y + n, load_floats(from + n));
        for (; n < stretch; n++)
            y[n] = from[n];
    }
}

/* The first n lanes, for the end of a stretch. */
INLINE lanes load_some(const double *from, uint32_t n)
{
#if LANES == 8
    return n >= LANES ? load(from) : (lanes)_mm512_maskz_loadu_pd((__mmask8)((1U << n) - 1), from);
#else
    (void)n; /* Planes and combs have a margin. */
    return load(from);
#endif
}

INLINE void store_some(double *to, lanes v, uint32_t n)
{
    if (n >= LANES)
        store(to, v);
    else
#if LANES == 8
        _mm512_mask_storeu_pd(to, (__mmask8)((1U << n) - 1), v);
#else
        store(to, pick((mask)(lane_numbers() < (double)n), v, load(to)));
#endif
}

/* Transposed direct form II, with a comb's length in place of one sample. */
INLINE void comb_vector(double *io, double *s1, double *s2, uint32_t ahead, lanes a1, lanes a2, uint32_t n,
                        const int order)
{
    lanes x = load_some(io, n), y;
    if (order == 1) {
        y = a1 * x + load_some(s1 + ahead, n);
        store_some(s1, x - a1 * y, n);
    } else {
        y = a2 * x + load_some(s1 + ahead, n);
        store_some(s1, a1 * (x - y) + load_some(s2 + ahead, n), n);
        store_some(s2, x - a2 * y, n);
    }
    store_some(io, y, n);
}

/* If `moving`, a1 and a2 have a value for each frame. */
INLINE void run_combs(const struct combs_step *s, uint32_t frames, const double *a1, const double *a2,
                      const int order, const bool moving)
{
    const lanes still_a1 = splat(*a1), still_a2 = splat(*a2);
    double *io = s->step.buffer;
    for (struct comb *c = s->combs, *last = c + s->n; c < last; c++) {
        const uint32_t size = c->size, ahead = c->ahead;
        uint32_t at = c->at;
        for (size_t n = 0; n < frames;) {
            const bool mirrored = at < ahead;
            const uint32_t stretch = least(frames - (uint32_t)n, (mirrored ? MAX_LANES : size) - at);
            const size_t end = n + stretch;
            double *s1 = c->s1 + at, *s2 = c->s2 + at;
            _Pragma("GCC unroll 4") for (; n + LANES <= end; n += LANES, s1 += LANES, s2 += LANES)
                comb_vector(io + n, s1, s2, ahead, moving ? load(a1 + n) : still_a1,
                            moving ? load(a2 + n) : still_a2, LANES, order);
            if (n < end)
                comb_vector(io + n, s1, s2, ahead, moving ? load(a1 + n) : still_a1,
                            moving ? load(a2 + n) : still_a2, (uint32_t)(end - n), order);
            if (mirrored) {
                memcpy(c->s1 + size, c->s1, sizeof(double[MAX_LANES]));
                memcpy(c->s2 + size, c->s2, sizeof(double[MAX_LANES]));
            }
            n = end;
            at = at + stretch == size ? 0 : at + stretch;
        }
        c->at = at;
    }
}

static void run_wet(const struct combs_step *s, const struct workspace *w)
{
    if (s->a1.ramps.n > 0) {
        _Alignas(lanes) double a1[CHUNK + LANES] = { 0 }, a2[CHUNK + LANES] = { 0 };
        KERNEL(glide_fill)(&s->a1, w, a1);
        KERNEL(glide_fill)(&s->a2, w, a2);
        run_combs(s, w->frames, a1, a2, s->order, true);
    } else if (s->order == 1) {
        run_combs(s, w->frames, s->a1.point, s->a2.point, 1, false);
    } else {
        run_combs(s, w->frames, s->a1.point, s->a2.point, 2, false);
    }
}

void KERNEL(combs)(struct step *step, struct workspace *w)
{
    const struct combs_step *s = (const struct combs_step *)step;
    if (glide_rests_at(&s->mix, 1)) {
        run_wet(s, w);
        return;
    }
    _Alignas(lanes) double dry[CHUNK], mix[CHUNK];
    double *x = step->buffer;
    for (uint32_t n = 0; n < w->frames; n += LANES)
        store(dry + n, load(x + n));
    run_wet(s, w);
    KERNEL(glide_fill)(&s->mix, w, mix);
    for (uint32_t n = 0; n < w->frames; n += LANES)
        store(x + n, (1 - load(mix + n)) * load(dry + n) + load(mix + n) * load(x + n));
}
