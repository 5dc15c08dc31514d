/* The control thread's half of the engine. It keeps one graph on its way at a time: wishes that come
 * meanwhile only overwrite each other, so the ring cannot fill, and the last value is the one that is built.
 */
#include "dsp/engine/assemble.h"
#include "dsp/engine/run.h"

#include <math.h>
#include <string.h>

/* Channels take turns to change once they would need more of the period than this. */
#define MAX_LOAD_WHILE_CHANGING 0.85

struct engine {
    struct runner runner; /* First: see engine_runner(). */
    const struct kernels *kernels;
    double load_per_cost;
    bool offline; /* No deadline, and no fade at the start. */

    struct strips strips;
    struct scene scene;
    bool wished, stale; /* Since the last poll; since the last graph was built. */

    struct assembly newest;
    struct graph *replaced; /* While the newest graph is on its way: the one before it. */
    struct group *dropped_groups;
    struct strip *dropped_strips;
};

struct engine *engine_new(double rate_hz, struct error *err)
{
    if (!(rate_hz >= MIN_RATE_HZ && rate_hz <= MAX_RATE_HZ)) {
        error_write(err, "the sample rate is %g Hz; use %d to %d", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ);
        return NULL;
    }
    const struct kernels *kernels = kernels_choose(err);
    if (!kernels)
        return NULL;
    struct engine *e = memory_for_audio(sizeof *e);
    struct runner *r = engine_runner(e);
    if (e) {
        r->pending = ring_new(sizeof(struct graph *));
        r->retired = ring_new(sizeof(struct graph *));
    }
    if (!e || !r->pending || !r->retired ||
        !assemble(&e->newest, &e->strips, kernels, &r->work, &e->dropped_groups)) {
        engine_free(e);
        error_write(err, "out of memory");
        return NULL;
    }
    e->kernels = kernels;
    e->scene.rate_hz = rate_hz;
    e->load_per_cost = rate_hz * cost_measure(kernels, &r->work);
    r->lanes = kernels->lanes;
    r->live = e->newest.graph;
    for (size_t slot = 0; slot < N_SLOTS; slot++) {
        r->work.in[slot] = r->work.silence;
        r->work.out[slot] = r->work.discard;
    }
    return e;
}

static void drop_strip(struct engine *e, size_t slot)
{
    e->strips.at[slot]->next_dropped = e->dropped_strips;
    e->dropped_strips = e->strips.at[slot];
    e->strips.at[slot] = NULL;
    e->stale = true;
}

static void free_dropped(struct engine *e)
{
    graph_free(e->replaced);
    e->replaced = NULL;
    while (e->dropped_groups) {
        struct group *g = e->dropped_groups;
        e->dropped_groups = g->next_dropped;
        group_free(g);
    }
    while (e->dropped_strips) {
        struct strip *t = e->dropped_strips;
        e->dropped_strips = t->next_dropped;
        strip_free(t, &e->scene);
    }
    scene_free_dropped(&e->scene);
}

void engine_free(struct engine *e)
{
    if (!e)
        return;
    for (size_t slot = 0; slot < e->strips.end; slot++)
        if (e->strips.at[slot])
            drop_strip(e, slot);
    free_dropped(e);
    for (size_t i = 0; i < e->newest.groups.n; i++)
        group_free(e->newest.groups.item[i]);
    free(e->newest.groups.item);
    graph_free(e->newest.graph);
    ring_free(e->runner.pending);
    ring_free(e->runner.retired);
    free(e);
}

const char *engine_simd(const struct engine *e)
{
    return e->kernels->name;
}

static bool check_rig(const struct engine *e, const struct rig *rig, const uint16_t *slots,
                      bool wanted[ENGINE_SLOTS], struct error *err)
{
    for (size_t i = 0; i < rig->n_channels; i++) {
        const struct channel *c = &rig->channels[i];
        const size_t slot = slots ? slots[i] : i;
        if (slot >= ENGINE_SLOTS || wanted[slot])
            return error_set(err, "%s: slot %zu is taken or out of range", c->name, slot);
        wanted[slot] = true;
        for (size_t k = 0; k < c->n_stages; k++)
            if (!stage_is_prepared(&c->stages[k], e->scene.rate_hz))
                return error_set(err, "%s/%s is not designed for %g Hz", c->name, c->stages[k].name,
                                 e->scene.rate_hz);
    }
    return true;
}

bool engine_set(struct engine *e, const struct rig *rig, const uint16_t *slots, double glide_ms,
                struct error *err)
{
    bool wanted[ENGINE_SLOTS] = { false };
    if (!check_rig(e, rig, slots, wanted, err))
        return false;
    e->wished = true;
    e->scene.glide = (uint32_t)fmax(1, round(fmin(glide_ms, 10000) * e->scene.rate_hz / 1000));
    for (size_t i = 0; i < rig->n_channels; i++) { /* All first, since one may sum another. */
        const uint16_t slot = slots ? slots[i] : (uint16_t)i;
        if (!e->strips.at[slot])
            e->strips.at[slot] = strip_new(slot);
        if (!e->strips.at[slot])
            return error_no_memory(err);
        e->strips.end = slot < e->strips.end ? e->strips.end : slot + 1U;
    }
    for (size_t i = 0; i < rig->n_channels; i++)
        if (!strip_wish(e->strips.at[slots ? slots[i] : i], rig, i, slots))
            return error_no_memory(err);
    for (size_t slot = 0; slot < e->strips.end; slot++)
        if (e->strips.at[slot] && !wanted[slot]) {
            e->strips.at[slot]->wanted = false;
            e->strips.at[slot]->due = 0;
        }
    return true;
}

/* Returns false while the newest graph is still on its way. */
static bool collect(struct engine *e)
{
    struct graph *retired;
    if (!e->replaced)
        return true;
    if (!ring_read(e->runner.retired, &retired, sizeof retired))
        return false;
    free_dropped(e);
    for (size_t slot = 0; slot < e->strips.end; slot++)
        if (e->strips.at[slot] && e->strips.at[slot]->changed)
            strip_pin(e->strips.at[slot], e->newest.graph->adopted_at);
    return true;
}

static double load_of(const struct engine *e, const struct strip *t)
{
    return e->load_per_cost * cost_total(t->cost);
}

static bool needs_attention(const struct strip *t, int64_t now)
{
    return t && (t->waiting || t->due <= now);
}

static void advance_strips(struct engine *e)
{
    double load = 0, changing = 0;
    for (size_t slot = 0; slot < e->strips.end; slot++) {
        const struct strip *t = e->strips.at[slot];
        load += t ? load_of(e, t) : 0;
        changing += t && t->changing ? (COST_OF_CHANGE - 1) * load_of(e, t) : 0;
    }
    const uint32_t fade_in = e->offline && e->scene.now == 0 ? 0 : e->scene.glide;
    for (size_t slot = 0; slot < e->strips.end; slot++) {
        struct strip *t = e->strips.at[slot];
        if (!needs_attention(t, e->scene.now))
            continue;
        const double extra = (COST_OF_CHANGE - 1) * load_of(e, t);
        const bool was_changing = t->changing;
        const bool fits = e->offline || changing == 0 || load + changing + extra <= MAX_LOAD_WHILE_CHANGING;
        strip_advance(t, &e->strips, fits || was_changing, fade_in, &e->scene);
        changing += t->changing && !was_changing ? extra : 0;
        e->stale |= t->changed;
        if (strip_is_gone(t, &e->strips))
            drop_strip(e, slot);
    }
}

static bool any_needs_attention(const struct engine *e, int64_t by)
{
    for (size_t slot = 0; slot < e->strips.end; slot++)
        if (needs_attention(e->strips.at[slot], by))
            return true;
    return false;
}

bool engine_poll(struct engine *e)
{
    if (!collect(e))
        return true;
    e->wished = false;
    e->scene.now = (int64_t)engine_frames(e);
    if (any_needs_attention(e, e->scene.now))
        advance_strips(e);
    struct graph *playing = e->newest.graph;
    if (e->stale && assemble(&e->newest, &e->strips, e->kernels, &e->runner.work, &e->dropped_groups)) {
        e->stale = false;
        e->replaced = playing;
        ring_write(e->runner.pending, &e->newest.graph, sizeof e->newest.graph);
    }
    return e->stale || e->replaced || any_needs_attention(e, NEVER - 1);
}

bool engine_slot_in_use(const struct engine *e, size_t slot)
{
    return slot < ENGINE_SLOTS &&
           (e->strips.at[slot] || e->newest.graph->used[slot] || (e->replaced && e->replaced->used[slot]));
}

double engine_estimate_load(const struct engine *e, const struct rig *rig)
{
    double cost = 0;
    for (size_t i = 0; i < rig->n_channels; i++)
        cost += cost_total(cost_of(&rig->channels[i]));
    return cost * e->load_per_cost;
}

static float take_peak(_Atomic uint32_t *peak)
{
    const uint32_t bits = atomic_exchange_explicit(peak, 0, memory_order_relaxed);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

struct engine_meter engine_read_meter(struct engine *e, size_t slot)
{
    if (slot >= ENGINE_SLOTS || !e->strips.at[slot])
        return (struct engine_meter){ 0 };
    struct gauge *g = &e->strips.at[slot]->gauge;
    return (struct engine_meter){ take_peak(&g->peak_in), take_peak(&g->peak_out), g->clipped, g->repaired };
}

uint64_t engine_frames(const struct engine *e)
{
    return (uint64_t)atomic_load_explicit(&e->runner.frames, memory_order_acquire);
}

/* Polls, and has the result adopted without running a frame. */
static bool poll_offline(struct engine *e)
{
    engine_run(e, NULL, NULL, 0, 0);
    const bool busy = engine_poll(e);
    engine_run(e, NULL, NULL, 0, 0);
    return busy;
}

bool engine_start(struct engine *e, const struct rig *rig, struct error *err)
{
    e->offline = true;
    if (!engine_set(e, rig, NULL, 0, err))
        return false;
    poll_offline(e);
    return engine_poll(e) ? error_no_memory(err) : true;
}

void engine_render(struct engine *e, const float *const *in, float *const *out, size_t n_slots,
                   uint32_t frames)
{
    enum { POLL_FRAMES = 32 }; /* A fixed grid of polls makes the result the same for any block size. */
    const float *in_at[ENGINE_SLOTS];
    float *out_at[ENGINE_SLOTS];
    n_slots = n_slots < ENGINE_SLOTS ? n_slots : ENGINE_SLOTS;
    for (uint32_t done = 0, piece; done < frames; done += piece) {
        const uint32_t past_grid = (uint32_t)(engine_frames(e) % POLL_FRAMES);
        const bool busy = e->wished || past_grid == 0 ? poll_offline(e) : true;
        piece = busy && frames - done > POLL_FRAMES - past_grid ? POLL_FRAMES - past_grid : frames - done;
        for (size_t slot = 0; slot < n_slots; slot++) {
            in_at[slot] = in[slot] ? in[slot] + done : NULL;
            out_at[slot] = out[slot] ? out[slot] + done : NULL;
        }
        engine_run(e, in_at, out_at, n_slots, piece);
    }
}
