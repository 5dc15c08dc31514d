#include "dsp/engine/strip.h"

#include <math.h>
#include <string.h>

struct strip *strip_new(uint16_t slot)
{
    struct strip *t = memory_for_audio(sizeof *t);
    if (t)
        t->slot = slot;
    return t;
}

static void forget_wishes(struct strip *t)
{
    while (t->wishes.n > 0)
        design_drop(t->wishes.item[--t->wishes.n].design);
}

void strip_free(struct strip *t, struct scene *s)
{
    chain_drop(&t->chain, s);
    forget_wishes(t);
    free(t->wishes.item);
    free(t->sources.item);
    free(t->feeds.item);
    free(t);
}

static uint16_t slot_of(size_t index, const uint16_t *slots)
{
    return slots ? slots[index] : (uint16_t)index;
}

static struct wish wish_for(const struct stage *stage, const struct channel *c, const struct rig *rig,
                            const uint16_t *slots)
{
    struct wish w = { .design = stage->design, .cv_slot = SLOT_NONE };
    memcpy(w.name, stage->name, sizeof w.name);
    w.bypassed = c->keys[KEY_BYPASS].number != 0 || stage_is_bypassed(stage);
    if (w.design->kind == DESIGN_PHASER && w.design->phaser.shape == SHAPE_CV) {
        const struct channel *source = rig_find_channel(rig, w.design->phaser.cv);
        if (source)
            w.cv_slot = slot_of((size_t)(source - rig->channels), slots);
    }
    return w;
}

static bool wish_stages(struct strip *t, const struct rig *rig, const struct channel *c,
                        const uint16_t *slots)
{
    bool same = t->wishes.n == c->n_stages;
    for (size_t i = 0; same && i < c->n_stages; i++) {
        const struct wish w = wish_for(&c->stages[i], c, rig, slots), *had = &t->wishes.item[i];
        same = w.design == had->design && w.bypassed == had->bypassed && w.cv_slot == had->cv_slot &&
               strcmp(w.name, had->name) == 0;
    }
    if (same)
        return true;
    if (!list_reserve(&t->wishes, c->n_stages))
        return false;
    forget_wishes(t);
    for (size_t i = 0; i < c->n_stages; i++) {
        t->wishes.item[t->wishes.n++] = wish_for(&c->stages[i], c, rig, slots);
        design_share(c->stages[i].design);
    }
    t->cost = cost_of(c);
    t->due = 0;
    return true;
}

static bool wish_sources(struct strip *t, const struct rig *rig, const struct channel *c,
                         const uint16_t *slots)
{
    size_t sources[MAX_CHANNELS];
    const size_t n = c->keys[KEY_SUM].text ? rig_sum_sources(rig, c, sources) : 0;
    if (!list_reserve(&t->sources, n))
        return false;
    if (n != t->sources.n)
        t->due = 0;
    for (size_t i = 0; i < n; i++) {
        if (i < t->sources.n && t->sources.item[i] != slot_of(sources[i], slots))
            t->due = 0;
        t->sources.item[i] = slot_of(sources[i], slots);
    }
    t->sources.n = n;
    return true;
}

bool strip_wish(struct strip *t, const struct rig *rig, size_t index, const uint16_t *slots)
{
    const struct channel *c = &rig->channels[index];
    const double gain = (c->keys[KEY_INVERT].number != 0 ? -1 : 1) * pow(10, c->keys[KEY_GAIN].number / 20);
    const bool mute = c->keys[KEY_MUTE].number != 0;
    if (!t->wanted || gain != t->want_gain || mute != t->want_mute)
        t->due = 0;
    t->wanted = true;
    t->want_gain = gain;
    t->want_mute = mute;
    return wish_stages(t, rig, c, slots) && wish_sources(t, rig, c, slots);
}

/* Whether the sound of `slot` reaches t, by the feeds that are playing. */
static bool is_fed_by(const struct strip *t, uint16_t slot, const struct strips *all, bool seen[ENGINE_SLOTS])
{
    if (!t || seen[t->slot])
        return false;
    seen[t->slot] = true;
    if (t->slot == slot)
        return true;
    for (size_t i = 0; i < t->feeds.n; i++)
        if (t->feeds.item[i].from_output && is_fed_by(all->at[t->feeds.item[i].slot], slot, all, seen))
            return true;
    return false;
}

/* The rig has no cycle, but with feeds that are still fading out a new one might close one. Then it waits. */
static void add_feed(struct strip *t, uint16_t slot, bool from_output, double weight,
                     const struct strips *all)
{
    bool seen[ENGINE_SLOTS] = { false };
    const struct feed_term term = { .slot = slot, .from_output = from_output, .weight = glide_at(weight) };
    if ((from_output && is_fed_by(all->at[slot], t->slot, all, seen)) || !list_push(&t->feeds, term))
        t->waiting = true;
    else
        t->changed = true;
}

static void advance_feeds(struct strip *t, const struct strips *all, uint32_t frames, int64_t now)
{
    enum { INPUT = ENGINE_SLOTS };
    double weight[ENGINE_SLOTS + 1] = { [INPUT] = t->sources.n == 0 };
    bool present[ENGINE_SLOTS + 1] = { false };
    for (size_t i = 0; i < t->sources.n; i++)
        weight[t->sources.item[i]]++;
    for (size_t i = 0; i < t->feeds.n; i++)
        present[t->feeds.item[i].from_output ? t->feeds.item[i].slot : INPUT] = true;
    for (size_t i = 0; i < (t->sources.n ? t->sources.n : 1); i++) {
        const uint16_t from = t->sources.n ? t->sources.item[i] : INPUT;
        if (!present[from])
            add_feed(t, from == INPUT ? t->slot : from, from != INPUT, frames ? 0 : weight[from], all);
        present[from] = true;
    }
    size_t kept = 0;
    for (size_t i = 0; i < t->feeds.n; i++) {
        struct feed_term *f = &t->feeds.item[i];
        t->changed |= glide_advance(&f->weight, weight[f->from_output ? f->slot : INPUT], frames, now);
        if (!glide_rests_at(&f->weight, 0))
            t->feeds.item[kept++] = *f;
    }
    t->feeds.n = kept;
}

/* Fading a new channel in at its input hides the start of the signal from its delays and filters too. */
static void install(struct strip *t, const struct strips *all, uint32_t fade_in, struct scene *s)
{
    t->installed = chain_install(&t->chain, t->wishes.item, t->wishes.n, fade_in, s);
    t->waiting = !t->installed;
    t->changed = true;
    t->gain = glide_at(t->want_gain);
    t->open = glide_at(!t->want_mute);
    if (t->installed)
        advance_feeds(t, all, fade_in, s->now);
}

void strip_pin(struct strip *t, int64_t adopted_at)
{
    ramps_pin(&t->gain.ramps, adopted_at, &t->due);
    ramps_pin(&t->open.ramps, adopted_at, &t->due);
    for (size_t i = 0; i < t->feeds.n; i++)
        ramps_pin(&t->feeds.item[i].weight.ramps, adopted_at, &t->due);
    for (size_t i = 0; i < t->chain.units.n; i++)
        unit_pin(t->chain.units.item[i], adopted_at, &t->due);
    t->changed = false;
}

void strip_advance(struct strip *t, const struct strips *all, bool may_start, uint32_t fade_in,
                   struct scene *s)
{
    t->due = NEVER;
    t->waiting = false;
    if (!t->installed) {
        if (t->wanted)
            install(t, all, fade_in, s);
        return;
    }
    t->changed |= glide_advance(&t->gain, t->want_gain, s->glide, s->now);
    t->changed |= glide_advance(&t->open, t->wanted && !t->want_mute, s->glide, s->now);
    t->changed |= chain_settle(&t->chain, s);
    if (t->wanted)
        advance_feeds(t, all, s->glide, s->now);
    if (t->wanted && may_start) {
        const struct progress p = chain_advance(&t->chain, t->wishes.item, t->wishes.n, s);
        t->changed |= p.changed;
        t->waiting |= p.unfinished && !chain_is_changing(&t->chain);
    }
    t->waiting |= !t->wanted || !may_start;
    t->changing = chain_is_changing(&t->chain);
    if (!t->changed)
        strip_pin(t, 0); /* None is fresh. */
}

bool strip_is_gone(const struct strip *t, const struct strips *all)
{
    if (t->wanted || (t->installed && !glide_rests_at(&t->open, 0)))
        return false;
    for (size_t slot = 0; slot < all->end; slot++) {
        const struct strip *other = all->at[slot];
        for (size_t i = 0; other && i < other->feeds.n; i++)
            if (other->feeds.item[i].from_output && other->feeds.item[i].slot == t->slot)
                return false;
    }
    return true;
}

bool strip_sums(const struct strip *t)
{
    return t->feeds.n > 1 || (t->feeds.n == 1 && t->feeds.item[0].from_output);
}

bool strip_hears_only_its_input(const struct strip *t)
{
    return t->feeds.n == 1 && !t->feeds.item[0].from_output && glide_rests_at(&t->feeds.item[0].weight, 1);
}
