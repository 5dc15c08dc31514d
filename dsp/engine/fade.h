/* dsp/engine/fade.h: the timing of a crossfade. The incoming path runs unheard until it carries the signal,
 * so a change may start late, but leaves no hole. */
#pragma once

#include "dsp/engine/unit.h"

/* The chain so far ends in the incoming units, from `first` on; there may be none. Also notes when their new
 * histories will be whole. NULL if out of memory. */
struct fade *fade_new(struct unit *const *chain, size_t first, size_t n_units, const struct scene *s);

/* Calls off a fade that is still far from starting. A near one is left to run, so that a drag is heard as it
 * goes. */
bool fade_cancel(struct fade *f, const struct scene *s);

/* How many of the incoming units come before the onset: those that record the input, and a delay's tap on it.
 */
size_t fade_head(struct unit *const *incoming, size_t n);
