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
INLINE void run_comb(struct comb *c, double *io, uint32_t frames, const double *a1, const double *a2,
                     const int order, const bool moving)
{
    for (uint32_t n = 0; n < frames;) {
        const bool mirrored = c->at < c->ahead;
        const uint32_t stretch = least(frames - n, (mirrored ? MAX_LANES : c->size) - c->at);
        for (uint32_t i = 0; i < stretch; i += LANES)
            comb_vector(io + n + i, c->s1 + c->at + i, c->s2 + c->at + i, c->ahead,
                        moving ? load(a1 + n + i) : splat(*a1), moving ? load(a2 + n + i) : splat(*a2),
                        stretch - i, order);
        if (mirrored) {
            memcpy(c->s1 + c->size, c->s1, sizeof(double[MAX_LANES]));
            memcpy(c->s2 + c->size, c->s2, sizeof(double[MAX_LANES]));
        }
        n += stretch;
        c->at = c->at + stretch == c->size ? 0 : c->at + stretch;
    }
}

/* The usual case: Schroeder sections at rest, and a period of whole cache lines that stay aligned. Their
 * memory is too large for the first cache, so while one runs, the next one's is fetched. */
static void run_schroeders(const struct combs_step *s, uint32_t frames)
{
    const lanes a1 = splat(s->a1.point[0]);
    double *const first = s->step.buffer, *const end = first + frames;
    for (struct comb *c = s->combs, *last = c + s->n - 1; c <= last; c++) {
        if (c->at % MAX_LANES != 0 || c->size < MAX_LANES) {
            run_comb(c, first, frames, s->a1.point, s->a2.point, 1, false);
            continue;
        }
        const struct comb *next = c < last ? c + 1 : s->next_combs;
        const double *soon = next->s1 + next->at;
        double *const ring = c->s1, *const ring_end = ring + c->size, *at = ring + c->at;
        const uint32_t ahead = c->ahead;
        for (double *io = first; io < end; io += MAX_LANES) {
            soon += MAX_LANES;
            __builtin_prefetch(soon, 1);
            UNROLL
            for (int i = 0; i < MAX_LANES; i += LANES)
                comb_vector(io + i, at + i, at + i, ahead, a1, a1, LANES, 1);
            at += MAX_LANES;
            if (__builtin_expect(at == ring_end, 0))
                at = ring;
            else if (__builtin_expect(at == ring + MAX_LANES, 0))
                memcpy(ring_end, ring, sizeof(double[MAX_LANES]));
        }
        c->at = (uint32_t)(at - ring);
    }
}

static void run_wet(const struct combs_step *s, const struct workspace *w)
{
    struct comb *const end = s->combs + s->n;
    if (s->a1.ramps.n > 0) {
        _Alignas(lanes) double a1[CHUNK + LANES] = { 0 }, a2[CHUNK + LANES] = { 0 };
        KERNEL(glide_fill)(&s->a1, w, a1);
        KERNEL(glide_fill)(&s->a2, w, a2);
        for (struct comb *c = s->combs; c < end; c++)
            run_comb(c, s->step.buffer, w->frames, a1, a2, s->order, true);
    } else if (s->order == 1 && w->frames % MAX_LANES == 0) {
        run_schroeders(s, w->frames);
    } else {
        for (struct comb *c = s->combs; c < end; c++)
            run_comb(c, s->step.buffer, w->frames, s->a1.point, s->a2.point, s->order, false);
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
