/* dsp/engine/graph.h: all that the audio thread needs for a period, with its memory allocated up front. The
 * control thread has a graph until it pushes it on the ring, and again once a later one has taken its place.
 */
#pragma once

#include "dsp/engine/list.h"
#include "dsp/engine/step.h"

/* A filter's two states go from the old graph to the new one, through a matrix if it changes form. */
struct carry {
    const double *from;
    double *to;
};

struct conversion {
    struct carry carry;
    double matrix[4];
};

struct graph_port {
    uint32_t slot;
    struct gauge *gauge;
    float *spare;
};

struct graph {
    LIST(struct step *) groups; /* The first step of each. A channel comes after those that it sums. */
    LIST(struct graph_port) ports;
    bool used[ENGINE_SLOTS];
    size_t first_unused;

    /* Done once, on adoption. */
    LIST(struct carry) carries;
    LIST(struct conversion) conversions;
    LIST(int64_t *) fresh_starts;
    int64_t adopted_at;
};
