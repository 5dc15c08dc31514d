/* Into and out of a group: floats to doubles, planes to woven frames, the meters, and the guard against NaN.
 * Weaving is done on floats where it can be, since twice as many fit a shuffle. */
#include "dsp/kernels/lanes.h"

enum { FLOATS = 2 * LANES };
typedef float floats __attribute__((vector_size(4 * FLOATS)));
typedef int32_t peaks __attribute__((vector_size(4 * FLOATS), may_alias));

/* Shuffles of two vectors of n elements: alternate their low or high halves; take the even or odd elements.
 */
#define LOW_1 0
#define HIGH_1 1
#define EVEN_1 0
#define ODD_1 1
#define LOW_2 0, 2
#define HIGH_2 1, 3
#define EVEN_2 0, 2
#define ODD_2 1, 3
#define LOW_4 0, 4, 1, 5
#define HIGH_4 2, 6, 3, 7
#define EVEN_4 0, 2, 4, 6
#define ODD_4 1, 3, 5, 7
#define LOW_8 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_8 4, 12, 5, 13, 6, 14, 7, 15
#define EVEN_8 EVEN_4, 8, 10, 12, 14
#define ODD_8 ODD_4, 9, 11, 13, 15
#define LOW_16 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define HIGH_16 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#define EVEN_16 EVEN_8, 16, 18, 20, 22, 24, 26, 28, 30
#define ODD_16 ODD_8, 17, 19, 21, 23, 25, 27, 29, 31
#define TWICE_1 2
#define TWICE_2 4
#define TWICE_4 8
#define TWICE_8 16

/* weave_TYPE() turns one vector from each of `width` channels into as many vectors of frames; unweave undoes
 * it. */
#define WEAVERS(type, n)                                                                                     \
    INLINE void weave_##type(type v[], const int width)                                                      \
    {                                                                                                        \
        UNROLL for (int round = 1; round < width; round *= 2)                                                \
        {                                                                                                    \
            type was[MAX_LANES];                                                                             \
            UNROLL for (int i = 0; i < width; i++) was[i] = v[i];                                            \
            UNROLL for (int i = 0; i < width / 2; i++)                                                       \
            {                                                                                                \
                v[2 * i] = __builtin_shufflevector(was[i], was[i + width / 2], JOIN(LOW, n));                \
                v[2 * i + 1] = __builtin_shufflevector(was[i], was[i + width / 2], JOIN(HIGH, n));           \
            }                                                                                                \
        }                                                                                                    \
    }                                                                                                        \
    INLINE void unweave_##type(type v[], const int width)                                                    \
    {                                                                                                        \
        UNROLL for (int round = 1; round < width; round *= 2)                                                \
        {                                                                                                    \
            type was[MAX_LANES];                                                                             \
            UNROLL for (int i = 0; i < width; i++) was[i] = v[i];                                            \
            UNROLL for (int i = 0; i < width / 2; i++)                                                       \
            {                                                                                                \
                v[i] = __builtin_shufflevector(was[2 * i], was[2 * i + 1], JOIN(EVEN, n));                   \
                v[i + width / 2] = __builtin_shufflevector(was[2 * i], was[2 * i + 1], JOIN(ODD, n));        \
            }                                                                                                \
        }                                                                                                    \
    }
#define FLOATS_NUMBER_(lanes) TWICE_##lanes
#define FLOATS_NUMBER(lanes) FLOATS_NUMBER_(lanes)

WEAVERS(lanes, LANES)
WEAVERS(floats, FLOATS_NUMBER(LANES))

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

INLINE void widen(double *to, floats v)
{
    store(to, load_floats((const float *)&v));
    store(to + LANES, load_floats((const float *)&v + LANES));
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
        for (int c = 0; c < width; c++, to += FLOATS)
            widen(to, v[c]);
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
        for (int c = 0; c < width; c++, from += FLOATS)
            v[c] = scaled ? narrow(gain * load(from), gain * load(from + LANES))
                          : narrow(load(from), load(from + LANES));
        unweave_floats(v, width);
        UNROLL
        for (int c = 0; c < width; c++) {
            memcpy(out[c] + n, &v[c], sizeof v[c]);
            peak[c] = add_peaks(peak[c], v[c]);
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
