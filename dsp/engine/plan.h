/* dsp/engine/plan.h: turns a group's channels into steps. It walks all their chains at once: each channel
 * does by itself whatever needs a plane, and then they take their filters together, woven. */
#pragma once

#include "dsp/engine/builder.h"

/* Sets b->failed if out of memory. */
void plan_group(struct builder *b, struct group *g);
