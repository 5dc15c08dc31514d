/* dsp/engine/pack.h: fills the steps that run several channels side by side. A lane with nothing to do gets a
 * filter that passes its signal unchanged. */
#pragma once

#include "dsp/engine/builder.h"

enum node_kind {
    /* On woven samples. */
    NODE_SECTION,
    NODE_MOVE,
    NODE_PHASER,
    /* On a plane. */
    NODE_RECORD,
    NODE_TAP,
    NODE_COMBS,
    NODE_ROTATE,
    NODE_FADE,
    NODE_GAIN
};

/* The least piece of a chain that the planner deals in. */
struct node {
    enum node_kind kind;
    struct unit *const *unit; /* Its place in the chain. For a fade, the first of `index` units. */
    uint32_t index;           /* Which section, or SECTION_SIGN. */
    const struct glide *gain;
};

#define SECTION_SIGN UINT32_MAX

/* Some nodes of each channel of a group. */
struct lanes_of_nodes {
    uint32_t width;
    double *buffer;
    const struct node *nodes[MAX_LANES];
    size_t n[MAX_LANES];
};

void pack_sections(struct builder *b, const struct lanes_of_nodes *l);
/* These take one node of a channel, or none. The phasers must have equally many stages. */
void pack_move(struct builder *b, const struct lanes_of_nodes *l);
void pack_phasers(struct builder *b, const struct lanes_of_nodes *l, uint32_t stages);
