/* dsp/kernels/lanes.h: the vector types. Every file in this folder is compiled once for each instruction set,
 * with ISA naming it and LANES doubles to a vector. All of it runs on the audio thread. */
#pragma once

#include "dsp/engine/step.h"

#include <string.h>

#if defined(__AVX2__)
#include <immintrin.h>
#elif LANES == 2
#include <arm_neon.h>
#endif

#define JOIN_(a, b) a##_##b
#define JOIN(a, b) JOIN_(a, b)
#define KERNEL(name) JOIN(name, ISA)

/* For functions whose arguments are constants in each caller, so that their loops unroll into registers. */
#define INLINE static inline __attribute__((always_inline))
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define UNROLL /* With a check on every access, unrolled kernels take minutes to compile. */
#else
#define UNROLL _Pragma("GCC unroll 16")
#endif

/* X(width) for each width that this instruction set has. */
#if LANES == 8
#define EACH_WIDTH(X) X(1) X(2) X(4) X(8)
#elif LANES == 4
#define EACH_WIDTH(X) X(1) X(2) X(4)
#elif LANES == 2
#define EACH_WIDTH(X) X(1) X(2)
#else
#define EACH_WIDTH(X) X(1)
#endif

typedef double lanes __attribute__((vector_size(8 * LANES)));
typedef int64_t mask __attribute__((vector_size(8 * LANES)));
typedef float half __attribute__((vector_size(4 * LANES))); /* As many floats as `lanes` has doubles. */

INLINE lanes splat(double x)
{
    return x - (lanes){ 0 };
}

/* 0, 1, 2, ... */
INLINE lanes lane_numbers(void)
{
    lanes v;
    UNROLL
    for (int i = 0; i < LANES; i++)
        v[i] = i;
    return v;
}

INLINE lanes load(const double *from)
{
    lanes v;
    memcpy(&v, from, sizeof v);
    return v;
}

INLINE void store(double *to, lanes v)
{
    memcpy(to, &v, sizeof v);
}

/* Stores the lowest `width` lanes. */
INLINE void store_low(double *to, lanes v, uint32_t width)
{
    if (width == LANES)
        store(to, v);
#if LANES > 4
    else if (width == 4)
        _mm256_storeu_pd(to, _mm512_castpd512_pd256(v));
    else if (width == 2)
        _mm_storeu_pd(to, _mm512_castpd512_pd128(v));
#elif LANES > 2
    else if (width == 2)
        _mm_storeu_pd(to, _mm256_castpd256_pd128(v));
#endif
    else
        *to = v[0];
}

INLINE lanes load_floats(const float *from)
{
    half v;
    memcpy(&v, from, sizeof v);
#if LANES == 8
    return _mm512_cvtps_pd(v);
#elif LANES == 4
    return _mm256_cvtps_pd(v);
#else
    return __builtin_convertvector(v, lanes);
#endif
}

INLINE void store_floats(float *to, lanes v)
{
    half narrow = __builtin_convertvector(v, half);
    memcpy(to, &narrow, sizeof narrow);
}

INLINE lanes pick(mask where, lanes yes, lanes no)
{
#if LANES == 4
    return _mm256_blendv_pd(no, yes, (lanes)where);
#else
    return (lanes)((where & (mask)yes) | (~where & (mask)no));
#endif
}

/* NaN comes out as `low`. */
INLINE lanes clamp_lanes(lanes x, double low, double high)
{
#if LANES == 8
    return _mm512_min_pd(_mm512_max_pd(x, splat(low)), splat(high));
#elif LANES == 4
    return _mm256_min_pd(_mm256_max_pd(x, splat(low)), splat(high));
#else
    x = pick((mask)(x > low), x, splat(low));
    return pick((mask)(x < high), x, splat(high));
#endif
}

/* The curve of every ramp, for t in ramp lengths since its start. */
INLINE lanes ramp_curve(lanes t)
{
    t = clamp_lanes(t, 0, 1);
    return t * t * t * (10 + t * (6 * t - 15));
}

/* How far each lane's ramp has come, at each frame of the chunk. */
INLINE void fill_progress(const struct lane_ramps *r, const struct workspace *w, lanes *progress)
{
    lanes frame = __builtin_convertvector(w->now - *(const mask *)r->start, lanes), slope = load(r->slope);
    for (uint32_t n = 0, frames = w->frames; n < frames; n++, frame += 1)
        progress[n] = ramp_curve(frame * slope);
}

/* The value of a glide at each frame of the chunk, rounded up to whole vectors. */
void KERNEL(glide_fill)(const struct glide *g, const struct workspace *w, double *values);

/* How many rows of sections a bank takes at once. AVX2 cannot hold even a few in registers, and does best
 * with more. */
#define BANK_DEPTH (LANES == 4 ? 8 : 6)

step_fn KERNEL(feed), KERNEL(read_planes), KERNEL(write_planes);
extern step_fn *const KERNEL(read_woven)[N_WIDTHS], *const KERNEL(write_woven)[N_WIDTHS];
extern step_fn *const KERNEL(weave)[N_WIDTHS], *const KERNEL(unweave)[N_WIDTHS];
extern step_fn *const KERNEL(bank)[N_WIDTHS][MAX_BANK_DEPTH];
step_fn KERNEL(progress), KERNEL(move), KERNEL(phaser);
step_fn KERNEL(record), KERNEL(tap), KERNEL(combs);
step_fn KERNEL(gain), KERNEL(copy), KERNEL(rotate), KERNEL(crossfade);
