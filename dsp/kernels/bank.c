/* Sections at rest: the engine's main loop, at four multiply-adds a section.
 *
 * When there are fewer channels than lanes, the spare lanes take later segments of the same chains. Each
 * segment runs STRIDE frames behind the one before it, and takes that one's output by a shift across lanes.
 * The pipeline fills and drains within the chunk, so it adds no latency. */
#include "dsp/kernels/lanes.h"

/* Frames that a segment runs before it hands on: two hide most of the wait for the segment before. Without
 * segments, each section takes a few frames in a row, so that the processor finds work that is ready. */
enum { STRIDE = 2, BATCH = 4 };

struct rows {
    lanes s1[MAX_BANK_DEPTH], s2[MAX_BANK_DEPTH];
};

INLINE void run_sections(const lanes *restrict data, struct rows *r, lanes *x, const int frames,
                         const int depth)
{
    /* AVX2 processors have a spare unit for adding, which pays once there are enough rows to hide the longer
     * wait. */
    const bool subtract = LANES == 4 && depth >= 6;
    UNROLL
    for (int i = 0; i < depth; i++) {
        const lanes a1 = data[i * BANK_ROWS + BANK_A1], a2 = data[i * BANK_ROWS + BANK_A2];
        UNROLL
        for (int n = 0; n < frames; n++) {
            const lanes y = a2 * x[n] + r->s1[i];
            if (subtract)
                r->s1[i] = a1 * (x[n] - y) + r->s2[i];
            else
                r->s1[i] = (a1 * x[n] + r->s2[i]) - a1 * y;
            r->s2[i] = x[n] - a2 * y;
            x[n] = y;
        }
    }
}

INLINE void run_batches(const lanes *restrict data, struct rows *r, lanes *buffer, uint32_t frames,
                        const int depth)
{
    for (const lanes *end = buffer + frames; buffer < end; buffer += BATCH) {
        lanes x[BATCH];
        UNROLL
        for (int n = 0; n < BATCH; n++)
            x[n] = buffer[n];
        run_sections(data, r, x, BATCH, depth);
        UNROLL
        for (int n = 0; n < BATCH; n++)
            buffer[n] = x[n];
    }
}

/* Moves each segment's output down to the next segment, and puts a new frame in the top lanes. */
INLINE lanes shift_in(lanes outputs, const double *frame, const int width)
{
#if LANES == 8
    lanes x = width == 1   ? _mm512_set1_pd(*frame)
              : width == 2 ? _mm512_broadcast_f64x2(_mm_loadu_pd(frame))
                           : _mm512_broadcast_f64x4(_mm256_loadu_pd(frame));
    return width == 1   ? __builtin_shufflevector(outputs, x, 1, 2, 3, 4, 5, 6, 7, 8)
           : width == 2 ? __builtin_shufflevector(outputs, x, 2, 3, 4, 5, 6, 7, 8, 9)
                        : __builtin_shufflevector(outputs, x, 4, 5, 6, 7, 8, 9, 10, 11);
#elif LANES == 4
    return width == 1 ? _mm256_blend_pd(_mm256_permute4x64_pd(outputs, 0x39), splat(*frame), 8)
                      : _mm256_permute2f128_pd(outputs, _mm256_castpd128_pd256(_mm_loadu_pd(frame)), 0x21);
#else
    (void)width;
    outputs[0] = outputs[LANES - 1];
    outputs[LANES - 1] = *frame;
    return outputs;
#endif
}

INLINE void run_stride(const lanes *restrict data, struct rows *r, lanes *outputs, double *frame,
                       const int width, const int depth)
{
    const int behind = (LANES - width) * STRIDE;
    UNROLL
    for (int j = 0; j < STRIDE; j++)
        outputs[j] = shift_in(outputs[j], frame + j * width, width);
    run_sections(data, r, outputs, STRIDE, depth);
    UNROLL
    for (int j = 0; j < STRIDE; j++)
        store_low(frame + j * width - behind, outputs[j], (uint32_t)width);
}

/* While the pipeline fills or drains, a segment with no frames to work on keeps its states. */
INLINE void run_edge(const lanes *restrict data, struct rows *r, lanes *outputs, double *frame, mask working,
                     const int width, const int depth)
{
    struct rows before;
    UNROLL
    for (int i = 0; i < depth; i++) {
        before.s1[i] = r->s1[i];
        before.s2[i] = r->s2[i];
    }
    run_stride(data, r, outputs, frame, width, depth);
    UNROLL
    for (int i = 0; i < depth; i++) {
        r->s1[i] = pick(working, r->s1[i], before.s1[i]);
        r->s2[i] = pick(working, r->s2[i], before.s2[i]);
    }
}

INLINE void run_pipeline(const lanes *restrict data, struct rows *r, double *buffer, int strides,
                         const int width, const int depth)
{
    const int fill = LANES / width - 1;
    mask segment;
    UNROLL
    for (int i = 0; i < LANES; i++)
        segment[i] = fill - i / width;
    lanes outputs[STRIDE] = { { 0 } };
    int n = 0;
    for (; n < fill && n < strides; n++)
        run_edge(data, r, outputs, buffer + n * STRIDE * width, segment <= n, width, depth);
    for (; n < strides; n++)
        run_stride(data, r, outputs, buffer + n * STRIDE * width, width, depth);
    for (; n < strides + fill; n++)
        run_edge(data, r, outputs, buffer + n * STRIDE * width, (segment <= n) & (segment > n - strides),
                 width, depth);
}

/* The frames that do not make a whole stride or batch, one lane at a time. */
static void run_leftover(struct bank_step *b, uint32_t from, uint32_t to)
{
    for (uint32_t n = from * b->width; n < to * b->width; n++) {
        double x = b->step.buffer[n];
        for (uint32_t segment = LANES; segment > 0; segment -= b->width)
            for (uint32_t i = 0; i < b->depth; i++) {
                double *s = b->data + i * BANK_ROWS * LANES + segment - b->width + (n & (b->width - 1));
                double a1 = s[BANK_A1 * LANES], a2 = s[BANK_A2 * LANES];
                double y = a2 * x + s[BANK_S1 * LANES];
                s[BANK_S1 * LANES] = (a1 * x + s[BANK_S2 * LANES]) - a1 * y;
                s[BANK_S2 * LANES] = x - a2 * y;
                x = y;
            }
        b->step.buffer[n] = x;
    }
}

static void tie_first_order(struct bank_step *b)
{
    lanes *row = (lanes *)b->data;
    for (uint32_t i = 0; i < b->depth; i++, row += BANK_ROWS)
        row[BANK_S2] = pick((mask)(load(b->first_order + i * LANES) != 0), row[BANK_S1], row[BANK_S2]);
}

INLINE void run_bank(struct bank_step *b, uint32_t frames, const int width, const int depth)
{
    lanes *data = (lanes *)b->data;
    double *buffer = b->step.buffer;
    lanes coefficients[MAX_BANK_DEPTH *
                       BANK_ROWS]; /* A copy that the buffer cannot alias stays in registers. */
    struct rows r;
    UNROLL
    for (int i = 0; i < depth; i++) {
        coefficients[i * BANK_ROWS + BANK_A1] = data[i * BANK_ROWS + BANK_A1];
        coefficients[i * BANK_ROWS + BANK_A2] = data[i * BANK_ROWS + BANK_A2];
        r.s1[i] = data[i * BANK_ROWS + BANK_S1];
        r.s2[i] = data[i * BANK_ROWS + BANK_S2];
    }
    const uint32_t whole = frames - frames % (width == LANES ? BATCH : STRIDE);
    if (width == LANES)
        run_batches(coefficients, &r, (lanes *)buffer, whole, depth);
    else if (whole > 0)
        run_pipeline(coefficients, &r, buffer, (int)(whole / STRIDE), width, depth);
    UNROLL
    for (int i = 0; i < depth; i++) {
        data[i * BANK_ROWS + BANK_S1] = r.s1[i];
        data[i * BANK_ROWS + BANK_S2] = r.s2[i];
    }
    if (whole < frames)
        run_leftover(b, whole, frames);
    if (b->first_order)
        tie_first_order(b);
}

#define BANK(width, depth)                                                                                   \
    static void bank_##width##_##depth(struct step *step, struct workspace *w)                               \
    {                                                                                                        \
        run_bank((struct bank_step *)step, w->frames, width, depth);                                         \
    }
#define BANK_NAME(width, depth) bank_##width##_##depth,
#if BANK_DEPTH == 8
#define EACH_DEPTH(X, w) X(w, 1) X(w, 2) X(w, 3) X(w, 4) X(w, 5) X(w, 6) X(w, 7) X(w, 8)
#else
#define EACH_DEPTH(X, w) X(w, 1) X(w, 2) X(w, 3) X(w, 4) X(w, 5) X(w, 6)
#endif
#define BANKS(width) EACH_DEPTH(BANK, width)
#define BANK_NAMES(width) { EACH_DEPTH(BANK_NAME, width) },

EACH_WIDTH(BANKS)

step_fn *const KERNEL(bank)[N_WIDTHS][MAX_BANK_DEPTH] = { EACH_WIDTH(BANK_NAMES) };
