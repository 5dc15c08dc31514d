/* daemon/rt.h: the audio callback. All that it reaches is in rt.c, or is engine_run() or a ring operation.
 * It knows no JACK: buffers come through a function, so a benchmark or a test can call it with no server.
 *
 * Other threads change what it works on with the setters, then call rt_publish(). What they replaced is
 * theirs to free once rt_has_seen() that ticket, or once the callback is no longer being called. */
#pragma once

#include "dsp/engine.h"

#include <stdatomic.h>

struct ring;
struct rt;

/* As jack_port_get_buffer(). */
typedef void *rt_fetch(void *port, uint32_t frames);

enum { RT_CAPTURES = 16, RT_MAX_TAPS = 2 * MAX_CHANNELS };

/* One buffer, added into one sample of each captured frame. */
struct rt_source {
    uint16_t tap, slot;
    bool output;
};

struct rt_capture {
    struct ring *ring; /* Frames of n_taps floats. */
    atomic_bool overflowed;
    size_t n_taps, n_sources;
    const struct rt_source *sources;
};

struct rt *rt_new(rt_fetch *fetch); /* NULL if out of memory. */
void rt_free(struct rt *rt);

/* Any thread. Each borrows what it is given, and takes NULL for none. With no engine, outputs are silent. */
void rt_set_engine(struct rt *rt, struct engine *engine);
void rt_set_ports(struct rt *rt, size_t slot, void *in_port, void *out_port);
void rt_set_capture(struct rt *rt, size_t index, struct rt_capture *capture);
uint64_t rt_publish(struct rt *rt);
bool rt_has_seen(const struct rt *rt, uint64_t ticket);
uint64_t rt_cycles(const struct rt *rt); /* How many callbacks have ended. */
/* In place of the audio thread, by whoever knows that no callback can run: sees what was published. */
void rt_catch_up(struct rt *rt);

/* The audio thread. Has the form of a JACK process callback, whose argument is the struct rt. */
int rt_process(uint32_t frames, void *arg);
