/* All that the audio thread reaches is in this file, or is a ring operation or one of the kernels in
 * dsp/kernels/. None of it allocates, frees, locks, logs, waits or makes a system call. */
#include "dsp/engine/run.h"

#include <string.h>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

enum { METER_FRAMES = 512 };

/* Denormals would make a dying tail many times dearer than music, so they count as zero while we run. */
#if defined(__x86_64__)
enum { FLUSH_DENORMALS = 0x8040 };

static uint64_t float_mode(void)
{
    return _mm_getcsr();
}

static void set_float_mode(uint64_t mode)
{
    _mm_setcsr((unsigned)mode);
}
#elif defined(__aarch64__)
enum { FLUSH_DENORMALS = 1 << 24 };

static uint64_t float_mode(void)
{
    uint64_t mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
}

static void set_float_mode(uint64_t mode)
{
    __asm__ volatile("msr fpcr, %0" : : "r"(mode));
}
#else
#error "Only x86-64 and AArch64 are supported: others need their way to flush denormals here."
#endif

static void take_over_states(const struct graph *g, uint32_t apart)
{
    for (const struct carry *c = g->carries.item, *end = c + g->carries.n; c < end; c++) {
        c->to[0] = c->from[0];
        c->to[apart] = c->from[apart];
    }
    for (const struct conversion *c = g->conversions.item, *end = c + g->conversions.n; c < end; c++) {
        const double first = c->carry.from[0], second = c->carry.from[apart];
        c->carry.to[0] = c->matrix[0] * first + c->matrix[1] * second;
        c->carry.to[apart] = c->matrix[2] * first + c->matrix[3] * second;
    }
}

/* Only one graph is ever on its way, so the old one always has a way back. */
static void adopt_next_graph(struct runner *r)
{
    struct graph *next;
    if (!ring_read(r->pending, &next, sizeof next))
        return;
    take_over_states(next, r->lanes);
    next->adopted_at = r->work.now;
    for (size_t i = 0; i < next->fresh_starts.n; i++)
        *next->fresh_starts.item[i] += next->adopted_at;
    for (size_t i = 0; i < r->live->ports.n; i++) /* A fading phaser may still name a channel that is gone. */
        r->work.in[r->live->ports.item[i].slot] = r->work.silence;
    ring_write(r->retired, &r->live, sizeof r->live);
    r->live = next;
}

static uint32_t publish_peak(uint32_t *running, _Atomic uint32_t *peak)
{
    int32_t highest = 0;
    for (int i = 0; i < 2 * MAX_LANES; i++)
        highest = (int32_t)running[i] > highest ? (int32_t)running[i] : highest;
    memset(running, 0, sizeof(uint32_t[2 * MAX_LANES]));
    if ((uint32_t)highest > atomic_load_explicit(peak, memory_order_relaxed))
        atomic_store_explicit(peak, (uint32_t)highest, memory_order_relaxed);
    return (uint32_t)highest;
}

static void publish_meters(const struct graph *g)
{
    const uint32_t full_scale = 0x3f800000; /* 1.0F */
    for (size_t i = 0; i < g->ports.n; i++) {
        struct gauge *gauge = g->ports.item[i].gauge;
        publish_peak(gauge->in, &gauge->peak_in);
        if (publish_peak(gauge->out, &gauge->peak_out) > full_scale)
            atomic_fetch_add_explicit(&gauge->clipped, 1, memory_order_relaxed);
    }
}

static void run_chunk(const struct graph *g, struct workspace *w, const float *const *in, float *const *out,
                      size_t n_slots, uint32_t offset)
{
    for (const struct graph_port *p = g->ports.item, *end = p + g->ports.n; p < end; p++) {
        const uint32_t slot = p->slot;
        w->in[slot] = slot < n_slots && in[slot] ? in[slot] + offset : w->silence;
        w->out[slot] = slot < n_slots && out[slot] ? out[slot] + offset : p->spare;
    }
    for (size_t i = 0; i < g->groups.n; i++)
        for (struct step *step = g->groups.item[i]; step; step = step->next)
            step->run(step, w);
    w->now += w->frames;
    if ((uint64_t)w->now % METER_FRAMES < w->frames)
        publish_meters(g);
}

void engine_run(struct engine *e, const float *const *in, float *const *out, size_t n_slots, uint32_t frames)
{
    struct runner *r = engine_runner(e);
    const uint64_t mode = float_mode();
    const bool switches_mode = (mode & FLUSH_DENORMALS) != FLUSH_DENORMALS;
    if (switches_mode)
        set_float_mode(mode | FLUSH_DENORMALS);
    adopt_next_graph(r);
    const struct graph *g = r->live;
    for (uint32_t done = 0; done < frames; done += r->work.frames) {
        r->work.frames = frames - done < CHUNK ? frames - done : CHUNK;
        run_chunk(g, &r->work, in, out, n_slots, done);
    }
    for (size_t slot = g->first_unused; slot < n_slots; slot++)
        if (out[slot] && !(slot < ENGINE_SLOTS && g->used[slot]))
            memset(out[slot], 0, frames * sizeof(float));
    atomic_store_explicit(&r->frames, r->work.now, memory_order_release);
    if (switches_mode)
        set_float_mode(mode);
}
