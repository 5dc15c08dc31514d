/* dsp/engine/assemble.h: sorts the channels into groups that fill the vectors, and makes a graph of them. */
#pragma once

#include "dsp/engine/builder.h"
#include "dsp/engine/strip.h"

struct assembly {
    struct graph *graph;
    LIST(struct group *) groups;
};

/* Plans the groups that changed, and takes over the others from `current`. Those that it no longer needs go
 * on the list `dropped`. If memory runs out it returns false, and nothing has changed. */
bool assemble(struct assembly *current, const struct strips *all, const struct kernels *k,
              struct workspace *work, struct group **dropped);

void graph_free(struct graph *g); /* Not its groups. Accepts NULL. */
