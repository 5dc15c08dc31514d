#include "dsp/ring.h"

#include "dsp/memory.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* The counters only grow, and wrap together with size_t; each has a cache line to itself. */
struct ring {
    _Alignas(CACHE_LINE) atomic_size_t written;
    _Alignas(CACHE_LINE) atomic_size_t read;
    _Alignas(CACHE_LINE) size_t size; /* A power of two. */
    unsigned char data[];
};

struct ring *ring_new(size_t bytes)
{
    size_t size = 1;
    while (size < bytes)
        size *= 2;
    struct ring *r = memory_for_audio(sizeof *r + size);
    if (r)
        r->size = size;
    return r;
}

void ring_free(struct ring *r)
{
    free(r);
}

size_t ring_filled(const struct ring *r)
{
    return atomic_load_explicit(&r->written, memory_order_acquire) -
           atomic_load_explicit(&r->read, memory_order_acquire);
}

size_t ring_room(const struct ring *r)
{
    return r->size - ring_filled(r);
}

bool ring_write(struct ring *r, const void *data, size_t bytes)
{
    if (ring_room(r) < bytes)
        return false;
    size_t written = atomic_load_explicit(&r->written, memory_order_relaxed);
    size_t at = written & (r->size - 1);
    size_t first = bytes < r->size - at ? bytes : r->size - at;
    memcpy(r->data + at, data, first);
    memcpy(r->data, (const unsigned char *)data + first, bytes - first);
    atomic_store_explicit(&r->written, written + bytes, memory_order_release);
    return true;
}

bool ring_read(struct ring *r, void *data, size_t bytes)
{
    if (ring_filled(r) < bytes)
        return false;
    size_t read = atomic_load_explicit(&r->read, memory_order_relaxed);
    size_t at = read & (r->size - 1);
    size_t first = bytes < r->size - at ? bytes : r->size - at;
    memcpy(data, r->data + at, first);
    memcpy((unsigned char *)data + first, r->data, bytes - first);
    atomic_store_explicit(&r->read, read + bytes, memory_order_release);
    return true;
}
