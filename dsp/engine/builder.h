/* dsp/engine/builder.h: writes the steps of a graph, and notes what must be carried over into them. Nothing
 * outside the new graph changes until builder_commit(), so running out of memory leaves the sound as it is.
 */
#pragma once

#include "dsp/engine/graph.h"
#include "dsp/engine/unit.h"

/* Up to a vector's worth of channels that run together. Successive graphs share the groups that did not
 * change. */
struct group {
    uint32_t n;
    struct strip *strips[MAX_LANES];
    struct step *first;
    struct block *memory;
    struct group *next_dropped;
};

struct placement {
    struct cell *cell, value;
};

struct builder {
    const struct kernels *kernels;
    struct workspace *work; /* Only for its addresses. */
    struct graph *graph;
    bool failed;
    LIST(struct placement) placements;

    struct group *group;
    struct step **tail;
    uint32_t n_phasers;
    struct combs_step *last_combs;
    struct ramps
        progress[MAX_LANES]; /* What the workspace holds at this point in the group, if has_progress. */
    bool has_progress;
};

void group_free(struct group *g); /* Accepts NULL. */

void builder_begin_group(struct builder *b, struct group *g);
/* Zeroed memory that lives as long as the group. These two return NULL, and set `failed`, if there is none.
 */
void *builder_memory(struct builder *b, size_t bytes);
void *builder_step(struct builder *b, size_t bytes, step_fn *run, double *buffer);

/* Put ramps into a step, to be pinned on adoption if they are fresh. */
void builder_glide(struct builder *b, struct glide *to, const struct glide *from);
void builder_lane_ramp(struct builder *b, struct lane_ramps *to, uint32_t lane, const struct ramp *from);

/* Gives a cell its place in a step. `section` is needed if it goes from resting to moving, or back. */
void builder_cell(struct builder *b, struct cell *cell, double *at, bool moving,
                  const struct section *section);

/* Tells the cells their new places if the graph is whole, and frees the builder's own memory. */
bool builder_commit(struct builder *b);
