/* dsp/memory.h: memory that the audio thread will use. */
#pragma once

#include <stddef.h>

enum { CACHE_LINE = 64 };

/* Zeroed, aligned for any vector, and written to, so that its first use takes no page fault. Release it with
 * free(). NULL if out of memory. */
void *memory_for_audio(size_t bytes);
