#include "dsp/memory.h"

#include <stdlib.h>
#include <string.h>

void *memory_for_audio(size_t bytes)
{
    size_t size = (bytes / CACHE_LINE + (bytes % CACHE_LINE != 0 || bytes == 0)) * CACHE_LINE;
    void *memory = aligned_alloc(CACHE_LINE, size);
    if (memory)
        memset(memory, 0, size);
    return memory;
}
