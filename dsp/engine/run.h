/* dsp/engine/run.h: the audio thread's half of the engine. */
#pragma once

#include "dsp/engine/graph.h"
#include "dsp/ring.h"

struct runner {
    struct ring *pending, *retired; /* Of graph pointers, to and from the audio thread. */
    uint32_t lanes;
    struct graph *live;
    _Atomic int64_t frames;
    struct workspace work;
};

/* The first member of an engine. */
static inline struct runner *engine_runner(struct engine *e)
{
    return (struct runner *)e;
}
