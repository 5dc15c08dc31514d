#include "dsp/engine/assemble.h"

#include "dsp/engine/plan.h"

#include <math.h>

struct member {
    struct strip *strip;
    int depth; /* How many sums deep. Channels that run together must be equally deep. */
    /* For the members up to this one: the size of the last group in the cheapest cut, and its cost. */
    uint32_t last_group;
    double cost;
};

struct depths {
    const struct strips *all;
    bool with_cv, cycle;
    int plus_one[ENGINE_SLOTS]; /* 0 if unknown, and -1 while it is being found. */
};

static int depth_of(const struct strip *t, struct depths *d);

static int deeper_than(const struct strip *source, int depth, struct depths *d)
{
    const int behind = 1 + depth_of(source, d);
    return behind > depth ? behind : depth;
}

static int depth_of(const struct strip *t, struct depths *d)
{
    d->cycle |= d->plus_one[t->slot] < 0;
    if (d->plus_one[t->slot] == 0) {
        d->plus_one[t->slot] = -1;
        int depth = 0;
        for (size_t i = 0; i < t->feeds.n; i++)
            if (t->feeds.item[i].from_output)
                depth = deeper_than(d->all->at[t->feeds.item[i].slot], depth, d);
        for (size_t i = 0; d->with_cv && i < t->chain.units.n; i++) {
            const uint16_t slot = t->chain.units.item[i]->cv_slot;
            if (slot != SLOT_NONE && slot != t->slot && d->all->at[slot] && strip_sums(d->all->at[slot]))
                depth = deeper_than(d->all->at[slot], depth, d);
        }
        d->plus_one[t->slot] = depth + 1;
    }
    return d->plus_one[t->slot] - 1;
}

/* Like channels become neighbours. */
static int compare_members(const void *left, const void *right)
{
    const struct member *a = left, *b = right;
    if (a->depth != b->depth)
        return a->depth - b->depth;
    if (a->strip->cost.phasers != b->strip->cost.phasers)
        return a->strip->cost.phasers > b->strip->cost.phasers ? -1 : 1;
    if (a->strip->cost.sections != b->strip->cost.sections)
        return a->strip->cost.sections > b->strip->cost.sections ? -1 : 1;
    return a->strip->slot - b->strip->slot;
}

/* Every lane pays for the longest chain. A narrow group pipelines its sections, but not its phasers. */
static double group_cost(const struct member *first, uint32_t n, uint32_t lanes)
{
    double width = 1, sections = 0, phasers = 0;
    while (width < n)
        width *= 2;
    for (uint32_t i = 0; i < n; i++) {
        sections = fmax(sections, first[i].strip->cost.sections);
        phasers = fmax(phasers, first[i].strip->cost.phasers);
    }
    const double rows = ceil(sections * width / lanes),
                 pipeline = width < lanes ? 1.05 + 0.04 * lanes / width : 1;
    return lanes * ((rows > 0 ? fmax(rows, 4) * pipeline : 0) + phasers) + 3 * width + 6;
}

/* The cheapest way to cut the sorted members into groups. */
static void cut(struct member *members, size_t n, uint32_t lanes)
{
    for (size_t i = 0; i < n; i++) {
        members[i].cost = INFINITY;
        for (uint32_t size = 1; size <= lanes && size <= i + 1; size++) {
            const struct member *first = members + i + 1 - size;
            const double cost = (first > members ? first[-1].cost : 0) + group_cost(first, size, lanes);
            if (first->depth == members[i].depth && cost < members[i].cost) {
                members[i].cost = cost;
                members[i].last_group = size;
            }
        }
    }
}

static struct group *group_for(struct builder *b, const struct member *first, uint32_t n)
{
    struct group *g = first->strip->group;
    bool same = g && g->n == n;
    for (uint32_t i = 0; same && i < n; i++)
        same = g->strips[i] == first[i].strip && !first[i].strip->changed;
    if (same)
        return g;
    g = calloc(1, sizeof *g);
    if (!g) {
        b->failed = true;
        return NULL;
    }
    for (; g->n < n; g->n++)
        g->strips[g->n] = first[g->n].strip;
    plan_group(b, g);
    return g;
}

/* Sums never make a cycle, but with a phaser that is fading out they may. Its cv is then silent for the
 * moment. */
static size_t sort_members(struct member *members, const struct strips *all, bool with_cv)
{
    struct depths depths = { all, with_cv };
    size_t n = 0;
    for (size_t slot = 0; slot < all->end; slot++)
        if (all->at[slot])
            members[n++] =
                (struct member){ .strip = all->at[slot], .depth = depth_of(all->at[slot], &depths) };
    if (depths.cycle && with_cv)
        return sort_members(members, all, false);
    qsort(members, n, sizeof *members, compare_members);
    return n;
}

static void build(struct builder *b, struct assembly *next, const struct strips *all)
{
    struct member members[ENGINE_SLOTS];
    struct graph *graph = next->graph;
    const size_t n = sort_members(members, all, true);
    cut(members, n, b->kernels->lanes);
    if (!list_reserve(&next->groups, n + 1) || !list_reserve(&graph->groups, n + 1) ||
        !list_reserve(&graph->ports, n + 1)) {
        b->failed = true;
        return;
    }
    for (size_t end = n; end > 0 && !b->failed; end -= members[end - 1].last_group) {
        const uint32_t size = members[end - 1].last_group;
        struct group *g = group_for(b, members + end - size, size);
        if (g)
            next->groups.item[next->groups.n++] = g;
    }
    for (size_t i = next->groups.n; i > 0; i--)
        graph->groups.item[graph->groups.n++] = next->groups.item[i - 1]->first;
    for (uint32_t slot = 0; slot < all->end; slot++) {
        struct strip *t = all->at[slot];
        graph->used[slot] = t != NULL;
        if (t)
            graph->ports.item[graph->ports.n++] = (struct graph_port){ slot, &t->gauge, t->spare };
    }
    while (graph->first_unused < all->end && graph->used[graph->first_unused])
        graph->first_unused++;
}

static bool is_current(const struct group *g, const struct strips *all)
{
    return all->at[g->strips[0]->slot] == g->strips[0] && g->strips[0]->group == g;
}

bool assemble(struct assembly *current, const struct strips *all, const struct kernels *k,
              struct workspace *work, struct group **dropped)
{
    struct assembly next = { .graph = calloc(1, sizeof *next.graph) };
    if (!next.graph)
        return false;
    struct builder b = { .kernels = k, .work = work, .graph = next.graph };
    build(&b, &next, all);
    const bool whole = builder_commit(&b);
    for (size_t i = 0; whole && i < next.groups.n; i++)
        for (uint32_t lane = 0; lane < next.groups.item[i]->n; lane++)
            next.groups.item[i]->strips[lane]->group = next.groups.item[i];

    const struct assembly loser = whole ? *current : next;
    for (size_t i = 0; i < loser.groups.n; i++) {
        struct group *g = loser.groups.item[i];
        if (!is_current(g, all)) {
            g->next_dropped = *dropped;
            *dropped = g;
        }
    }
    free(loser.groups.item);
    if (whole)
        *current = next;
    else
        graph_free(next.graph);
    return whole;
}

void graph_free(struct graph *g)
{
    if (!g)
        return;
    free(g->groups.item);
    free(g->ports.item);
    free(g->carries.item);
    free(g->conversions.item);
    free(g->fresh_starts.item);
    free(g);
}
