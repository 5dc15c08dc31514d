/* The audio callback. It works from a private copy of what the other threads ask for, renewed only when they
 * publish, so an ordinary cycle costs one load and one store beside the buffers and the engine. */
#include "daemon/rt.h"

#include "dsp/memory.h"
#include "dsp/ring.h"

#include <stdlib.h>
#include <string.h>

enum { SCRATCH_SAMPLES = 4 * RT_MAX_TAPS };

struct port_pair {
    void *in, *out;
};

struct asked {
    _Atomic(struct engine *) engine;
    _Atomic(void *) in_ports[ENGINE_SLOTS], out_ports[ENGINE_SLOTS];
    _Atomic(struct rt_capture *) captures[RT_CAPTURES];
};

struct rt {
    _Atomic uint64_t published, seen, cycles;
    rt_fetch *fetch;
    struct engine *engine;
    size_t n_slots, n_captures;
    struct port_pair ports[ENGINE_SLOTS];
    const float *in[ENGINE_SLOTS];
    float *out[ENGINE_SLOTS];
    struct rt_capture *captures[RT_CAPTURES];
    float scratch[SCRATCH_SAMPLES];
    struct asked asked;
};

struct rt *rt_new(rt_fetch *fetch)
{
    struct rt *rt = memory_for_audio(sizeof *rt);
    if (rt)
        rt->fetch = fetch;
    return rt;
}

void rt_free(struct rt *rt)
{
    free(rt);
}

void rt_set_engine(struct rt *rt, struct engine *engine)
{
    rt->asked.engine = engine;
}

void rt_set_ports(struct rt *rt, size_t slot, void *in_port, void *out_port)
{
    rt->asked.in_ports[slot] = in_port;
    rt->asked.out_ports[slot] = out_port;
}

void rt_set_capture(struct rt *rt, size_t index, struct rt_capture *capture)
{
    rt->asked.captures[index] = capture;
}

uint64_t rt_publish(struct rt *rt)
{
    return ++rt->published;
}

bool rt_has_seen(const struct rt *rt, uint64_t ticket)
{
    return rt->seen >= ticket;
}

uint64_t rt_cycles(const struct rt *rt)
{
    return rt->cycles;
}

/* From here on: the audio thread. */

__attribute__((noinline)) void rt_catch_up(struct rt *rt)
{
    const uint64_t ticket = rt->published;
    rt->engine = rt->asked.engine;
    rt->n_slots = rt->n_captures = 0;
    for (size_t i = 0; i < ENGINE_SLOTS; i++) {
        rt->ports[i] = (struct port_pair){ rt->asked.in_ports[i], rt->asked.out_ports[i] };
        rt->in[i] = rt->out[i] = NULL;
        if (rt->ports[i].in || rt->ports[i].out)
            rt->n_slots = i + 1;
    }
    for (size_t i = 0; i < RT_CAPTURES; i++) {
        struct rt_capture *c = rt->asked.captures[i];
        if (c)
            rt->captures[rt->n_captures++] = c;
    }
    rt->seen = ticket;
}

static void interleave(struct rt *rt, const struct rt_capture *c, size_t first, size_t frames)
{
    memset(rt->scratch, 0, frames * c->n_taps * sizeof(float));
    for (const struct rt_source *s = c->sources; s < c->sources + c->n_sources; s++) {
        const float *from = s->output ? rt->out[s->slot] : rt->in[s->slot];
        for (size_t i = 0; from && i < frames; i++)
            rt->scratch[i * c->n_taps + s->tap] += from[first + i];
    }
}

/* After an overflow nothing more is written, so what a reader gets never has a gap. */
__attribute__((noinline)) static void record(struct rt *rt, struct rt_capture *c, size_t frames)
{
    const size_t most = SCRATCH_SAMPLES / c->n_taps;
    for (size_t at = 0; at < frames && !c->overflowed; at += most) {
        const size_t n = frames - at < most ? frames - at : most;
        interleave(rt, c, at, n);
        if (!ring_write(c->ring, rt->scratch, n * c->n_taps * sizeof(float)))
            c->overflowed = true;
    }
}

__attribute__((noinline)) static void silence(struct rt *rt, size_t frames)
{
    for (size_t i = 0; i < rt->n_slots; i++)
        if (rt->out[i])
            memset(rt->out[i], 0, frames * sizeof(float));
}

int rt_process(uint32_t frames, void *arg)
{
    struct rt *rt = arg;
    if (rt->published != atomic_load_explicit(&rt->seen, memory_order_relaxed))
        rt_catch_up(rt);

    /* Every input is fetched before any output is written: JACK copies a self-connection when asked. */
    rt_fetch *const fetch = rt->fetch;
    const size_t n_slots = rt->n_slots;
    for (size_t i = 0; i < n_slots; i++) {
        if (rt->ports[i].in)
            rt->in[i] = fetch(rt->ports[i].in, frames);
        if (rt->ports[i].out)
            rt->out[i] = fetch(rt->ports[i].out, frames);
    }
    if (rt->engine)
        engine_run(rt->engine, rt->in, rt->out, n_slots, frames);
    else
        silence(rt, frames);
    for (size_t i = 0; i < rt->n_captures; i++)
        record(rt, rt->captures[i], frames);

    const uint64_t cycles = atomic_load_explicit(&rt->cycles, memory_order_relaxed);
    atomic_store_explicit(&rt->cycles, cycles + 1, memory_order_release);
    return 0;
}
