/* dsp/ring.h: a wait-free ring of bytes between one writing and one reading thread. It is ours, since JACK's
 * has no memory barriers before 1.9.22. A read or write is whole or does not happen, and makes no system
 * call. */
#pragma once

#include "dsp/base.h"

struct ring;

/* Holds at least `bytes`, with its pages already touched. NULL if out of memory. */
struct ring *ring_new(size_t bytes);
void ring_free(struct ring *r); /* Once neither thread uses it. Accepts NULL. */

/* The writing thread. */
size_t ring_room(const struct ring *r);
bool ring_write(struct ring *r, const void *data, size_t bytes);

/* The reading thread. */
size_t ring_filled(const struct ring *r);
bool ring_read(struct ring *r, void *data, size_t bytes);
