#include "dsp/engine/builder.h"

#include "dsp/engine/svf.h"

/* Steps lie one after another, in the order in which they run. */
struct block {
    struct block *older;
    size_t size, used;
    _Alignas(CACHE_LINE) char bytes[];
};

void group_free(struct group *g)
{
    while (g && g->memory) {
        struct block *block = g->memory;
        g->memory = block->older;
        free(block);
    }
    free(g);
}

void builder_begin_group(struct builder *b, struct group *g)
{
    b->group = g;
    b->tail = &g->first;
    b->n_phasers = 0;
    b->last_combs = NULL;
    b->has_progress = false;
}

void *builder_memory(struct builder *b, size_t bytes)
{
    enum { BLOCK_BYTES = 8192 };
    bytes = (bytes + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    struct block *block = b->group->memory;
    if (!block || block->size - block->used < bytes) {
        const size_t size = bytes > BLOCK_BYTES ? bytes : BLOCK_BYTES;
        block = memory_for_audio(sizeof *block + size);
        if (!block) {
            b->failed = true;
            return NULL;
        }
        block->older = b->group->memory;
        block->size = size;
        b->group->memory = block;
    }
    block->used += bytes;
    return block->bytes + block->used - bytes;
}

void *builder_step(struct builder *b, size_t bytes, step_fn *run, double *buffer)
{
    struct step *step = builder_memory(b, bytes);
    if (step) {
        step->run = run;
        step->buffer = buffer;
        *b->tail = step;
        b->tail = &step->next;
    }
    return step;
}

static void place_start(struct builder *b, int64_t *start, const struct ramp *from)
{
    *start = from->start;
    if (from->fresh && !list_push(&b->graph->fresh_starts, start))
        b->failed = true;
}

void builder_glide(struct builder *b, struct glide *to, const struct glide *from)
{
    *to = *from;
    for (uint32_t i = 0; i < from->ramps.n; i++)
        place_start(b, &to->ramps.ramp[i].start, &from->ramps.ramp[i]);
}

void builder_lane_ramp(struct builder *b, struct lane_ramps *to, uint32_t lane, const struct ramp *from)
{
    to->slope[lane] = 1.0 / from->frames;
    place_start(b, &to->start[lane], from);
}

void builder_cell(struct builder *b, struct cell *cell, double *at, bool moving,
                  const struct section *section)
{
    struct conversion c = { .carry = { cell->at, at } };
    bool noted = list_push(&b->placements, (struct placement){ cell, { at, moving } });
    if (cell->at && cell->moving == moving) {
        noted &= list_push(&b->graph->carries, c.carry);
    } else if (cell->at) {
        svf_conversion(section, moving, c.matrix);
        noted &= list_push(&b->graph->conversions, c);
    }
    b->failed |= !noted;
}

bool builder_commit(struct builder *b)
{
    for (size_t i = 0; i < b->placements.n && !b->failed; i++)
        *b->placements.item[i].cell = b->placements.item[i].value;
    free(b->placements.item);
    return !b->failed;
}
