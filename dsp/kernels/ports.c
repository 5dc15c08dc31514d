/* Into and out of a group: floats to doubles, planes to woven frames, the meters, and the guard against NaN.
 * Weaving is done on floats where it can be, since twice as many fit a shuffle. */
#include "dsp/kernels/weave.h"

typedef int32_t peaks __attribute__((vector_size(4 * FLOATS)));

INLINE peaks higher(peaks a, peaks b)
{
#if LANES == 8
    return (peaks)_mm512_max_epi32((__m512i)a, (__m512i)b);
#elif LANES == 4
    return (peaks)_mm256_max_epi32((__m256i)a, (__m256i)b);
#else
    return (a & (a > b)) | (b & (a <= b));
#endif
}

INLINE peaks add_peaks(peaks so_far, floats x)
{
    return higher(so_far, (peaks)x & INT32_MAX);
}

INLINE peaks add_finite_peaks(peaks so_far, floats x)
{
#if LANES == 8 && defined(__OPTIMIZE__) /* Unoptimised, GCC's macro for this trips its own warnings. */
    enum { LARGER_MAGNITUDE_UNSIGNED = 11 };
    return (peaks)_mm512_range_ps((floats)so_far, x, LARGER_MAGNITUDE_UNSIGNED);
#else
    return add_peaks(so_far, x);
#endif
}

INLINE peaks add_peak(peaks so_far, float x)
{
    return add_peaks(so_far, (floats){ x });
}

INLINE bool any_faulty(peaks p)
{
    const peaks over = p > (peaks)(MAX_INPUT - (floats){ 0 });
#if LANES == 8
    return _mm512_movepi32_mask((__m512i)over) != 0;
#elif LANES == 4
    return _mm256_movemask_ps((__m256)over) != 0;
#else
    int32_t any = 0;
    for (int i = 0; i < FLOATS; i++)
        any |= over[i];
    return any != 0;
#endif
}

INLINE floats load_port(const float *from)
{
    floats v;
    memcpy(&v, from, sizeof v);
    return v;
}

INLINE void widen(double *low, double *high, floats v)
{
    store(low, load_floats((const float *)&v));
    store(high, load_floats((const float *)&v + LANES));
}

INLINE floats narrow(lanes low, lanes high)
{
#if LANES == 8
    return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(low)), _mm512_cvtpd_ps(high), 1);
#elif LANES == 4
    return _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
#else
    floats v;
    store_floats((float *)&v, low);
    store_floats((float *)&v + LANES, high);
    return v;
#endif
}

/* Weaves `width` inputs into `to` and meters them, unless one of them is faulty. */
INLINE bool try_read(const float *const *in, struct gauge *const *gauge, double *to, uint32_t frames,
                     const int width)
{
    peaks peak[MAX_LANES];
    UNROLL
    for (int c = 0; c < width; c++)
        peak[c] = *(const peaks *)gauge[c]->in;
    uint32_t n = 0;
    for (; n + FLOATS <= frames; n += FLOATS) {
        floats v[MAX_LANES];
        UNROLL
        for (int c = 0; c < width; c++) {
            v[c] = load_port(in[c] + n);
            peak[c] = add_peaks(peak[c], v[c]);
        }
        weave_floats(v, width);
        UNROLL
        for (int c = 0; c < width; c++)
            widen(to + c * LANES, to + (width + c) * LANES, v[c]);
        to += width * FLOATS;
    }
    for (; n < frames; n++) {
        UNROLL
        for (int c = 0; c < width; c++) {
            *to++ = in[c][n];
            peak[c] = add_peak(peak[c], in[c][n]);
        }
    }
    peaks all = peak[0];
    UNROLL
    for (int c = 1; c < width; c++)
        all = higher(all, peak[c]);
    if (any_faulty(all))
        return false;
    UNROLL
    for (int c = 0; c < width; c++)
        *(peaks *)gauge[c]->in = peak[c];
    return true;
}

static const float *repair(const float *in, float *repaired, uint32_t frames, struct gauge *gauge)
{
    bool faulty = false;
    for (uint32_t n = 0; n < frames; n++) {
        const bool sane = in[n] >= -MAX_INPUT && in[n] <= MAX_INPUT;
        repaired[n] = sane ? in[n] : 0;
        faulty |= !sane;
    }
    if (faulty)
        atomic_fetch_add_explicit(&gauge->repaired, 1, memory_order_relaxed);
    return repaired;
}

INLINE void read_ports(const struct port_step *p, uint32_t first, double *to, struct workspace *w,
                       const int width)
{
    const float *in[MAX_LANES];
    UNROLL
    for (int c = 0; c < width; c++)
        in[c] = w->in[p->slot[first + (uint32_t)c]];
    while (__builtin_expect(!try_read(in, p->gauge + first, to, w->frames, width), 0)) {
        UNROLL
        for (int c = 0; c < width; c++)
            in[c] = repair(in[c], w->repaired[c], w->frames, p->gauge[first + (uint32_t)c]);
    }
}

INLINE void write_ports(const struct port_step *p, uint32_t first, const double *from, lanes gain,
                        const struct workspace *w, const int width)
{
    const uint32_t frames = w->frames;
    const bool scaled = p->scaled;
    float *out[MAX_LANES];
    peaks peak[MAX_LANES];
    UNROLL
    for (int c = 0; c < width; c++) {
        out[c] = w->out[p->slot[first + (uint32_t)c]];
        peak[c] = *(const peaks *)p->gauge[first + (uint32_t)c]->out;
    }
    uint32_t n = 0;
    for (; n + FLOATS <= frames; n += FLOATS) {
        floats v[MAX_LANES];
        UNROLL
        for (int c = 0; c < width; c++) {
            const lanes low = load(from + c * LANES), high = load(from + (width + c) * LANES);
            v[c] = scaled ? narrow(gain * low, gain * high) : narrow(low, high);
        }
        from += width * FLOATS;
        unweave_floats(v, width);
        UNROLL
        for (int c = 0; c < width; c++) {
            memcpy(out[c] + n, &v[c], sizeof v[c]);
            peak[c] = add_finite_peaks(peak[c], v[c]);
        }
    }
    for (; n < frames; n++) {
        UNROLL
        for (int c = 0; c < width; c++) {
            out[c][n] = (float)(gain[c] * *from++);
            peak[c] = add_peak(peak[c], out[c][n]);
        }
    }
    UNROLL
    for (int c = 0; c < width; c++)
        *(peaks *)p->gauge[first + (uint32_t)c]->out = peak[c];
}

void KERNEL(read_planes)(struct step *step, struct workspace *w)
{
    const struct port_step *p = (const struct port_step *)step;
    for (uint32_t c = 0; c < p->n_channels; c++)
        read_ports(p, c, w->planes[c].sample, w, 1);
}

void KERNEL(write_planes)(struct step *step, struct workspace *w)
{
    const struct port_step *p = (const struct port_step *)step;
    for (uint32_t c = 0; c < p->n_channels; c++)
        write_ports(p, c, w->planes[c].sample, splat(p->gain[c]), w, 1);
}

INLINE void weave_planes(double *to, const struct workspace *w, const int width)
{
    for (uint32_t n = 0, frames = w->frames; n < frames; n += LANES) {
        lanes v[MAX_LANES];
        UNROLL
        for (int c = 0; c < width; c++)
            v[c] = load(w->planes[c].sample + n);
        weave_lanes(v, width);
        UNROLL
        for (int c = 0; c < width; c++, to += LANES)
            store(to, v[c]);
    }
}

INLINE void unweave_planes(const double *from, struct workspace *w, const int width)
{
    for (uint32_t n = 0, frames = w->frames; n < frames; n += LANES) {
        lanes v[MAX_LANES];
        UNROLL
        for (int c = 0; c < width; c++, from += LANES)
            v[c] = load(from);
        unweave_lanes(v, width);
        UNROLL
        for (int c = 0; c < width; c++)
            store(w->planes[c].sample + n, v[c]);
    }
}

#define PORTS(width)                                                                                         \
    static void read_##width(struct step *step, struct workspace *w)                                         \
    {                                                                                                        \
        read_ports((const struct port_step *)step, 0, step->buffer, w, width);                               \
    }                                                                                                        \
    static void write_##width(struct step *step, struct workspace *w)                                        \
    {                                                                                                        \
        const struct port_step *p = (const struct port_step *)step;                                          \
        write_ports(p, 0, step->buffer, load(p->gain), w, width);                                            \
    }                                                                                                        \
    static void weave_##width(struct step *step, struct workspace *w)                                        \
    {                                                                                                        \
        weave_planes(step->buffer, w, width);                                                                \
    }                                                                                                        \
    static void unweave_##width(struct step *step, struct workspace *w)                                      \
    {                                                                                                        \
        unweave_planes(step->buffer, w, width);                                                              \
    }
#define READ_NAME(width) read_##width,
#define WRITE_NAME(width) write_##width,
#define WEAVE_NAME(width) weave_##width,
#define UNWEAVE_NAME(width) unweave_##width,

EACH_WIDTH(PORTS)

step_fn *const KERNEL(read_woven)[N_WIDTHS] = { EACH_WIDTH(READ_NAME) };
step_fn *const KERNEL(write_woven)[N_WIDTHS] = { EACH_WIDTH(WRITE_NAME) };
step_fn *const KERNEL(weave)[N_WIDTHS] = { EACH_WIDTH(WEAVE_NAME) };
step_fn *const KERNEL(unweave)[N_WIDTHS] = { EACH_WIDTH(UNWEAVE_NAME) };
