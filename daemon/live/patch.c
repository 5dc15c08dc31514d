#include "daemon/live/patch.h"

#include <string.h>

bool slot_is_muted(const struct slot *s)
{
    return s->phase == SLOT_FADING || s->phase == SLOT_WIRING || s->phase == SLOT_FILLING;
}

int patch_find(const struct patch *p, const char *name, size_t likely_index)
{
    if (likely_index < MAX_CHANNELS && !strcmp(p->slots[p->slot_of[likely_index]].wiring.name, name))
        return p->slot_of[likely_index];
    for (int i = 0; i < ENGINE_SLOTS; i++)
        if (!strcmp(p->slots[i].wiring.name, name))
            return i;
    return -1;
}

/* It borrows the channel's lists. */
static struct wiring wiring_of(const struct channel *c)
{
    struct wiring w = { .has_input = !c->keys[KEY_SUM].text, .outputs = c->keys[KEY_OUTPUT].text };
    w.inputs = w.has_input ? c->keys[KEY_INPUT].text : NULL;
    memcpy(w.name, c->name, sizeof w.name);
    return w;
}

static bool wire(struct patch *p, struct slot *s, const struct wiring *w)
{
    struct wiring copy;
    if (!wiring_copy(&copy, w))
        return false;
    const uint64_t ticket = p->link ? link_wire(p->link, (size_t)(s - p->slots), w) : 1;
    if (!ticket) {
        wiring_clear(&copy);
        return false;
    }
    wiring_clear(&s->wiring);
    s->wiring = copy;
    s->ticket = p->ticket = ticket;
    return true;
}

static void enter(struct patch *p, struct slot *s, enum slot_phase phase)
{
    const bool was_muted = slot_is_muted(s);
    s->phase = phase;
    p->mutes_changed |= was_muted != slot_is_muted(s);
}

static bool none_survives(const char *before, const char *after)
{
    const bool had_any = before;
    for (char name[PORT_NAME_SIZE]; names_next(&before, name, sizeof name);)
        if (port_list_has(after, name))
            return false;
    return had_any;
}

/* Where a connection survives, muting would put a hole in its sound. */
static bool needs_fade(const struct wiring *before, const struct wiring *after)
{
    return before->has_input != after->has_input || none_survives(before->inputs, after->inputs) ||
           none_survives(before->outputs, after->outputs);
}

static uint64_t delay_frames(const struct channel *c)
{
    uint64_t frames = 0;
    for (size_t i = 0; i < c->n_stages; i++) {
        const struct design *d = c->stages[i].design;
        if (d && d->kind == DESIGN_DELAY && !stage_is_bypassed(&c->stages[i]))
            frames += d->delay.whole + 2 * d->n_sections;
    }
    return frames;
}

static bool advance(struct patch *p, struct slot *s, const struct channel *c, const struct patch_progress *at)
{
    const struct wiring w = wiring_of(c);
    const bool rewired = !wiring_equal(&s->wiring, &w);
    if (!at->engine) {
        if (rewired && !wire(p, s, &w))
            return false;
        enter(p, s, SLOT_STEADY);
        return true;
    }
    const uint64_t now = engine_frames(at->engine);
    if (s->phase == SLOT_LEAVING)
        enter(p, s, SLOT_STEADY);
    if (s->phase == SLOT_STEADY && rewired) {
        if (!needs_fade(&s->wiring, &w))
            return wire(p, s, &w);
        s->until_frame = now + at->longest_fade_frames;
        enter(p, s, SLOT_FADING);
    } else if (s->phase == SLOT_FADING ? at->at_rest || now >= s->until_frame : rewired) {
        if (!wire(p, s, &w))
            return false;
        enter(p, s, SLOT_WIRING);
    } else if (s->phase == SLOT_WIRING && at->wired >= s->ticket) {
        s->until_frame = now + delay_frames(c);
        enter(p, s, SLOT_FILLING);
    }
    if (s->phase == SLOT_FILLING && now >= s->until_frame)
        enter(p, s, SLOT_STEADY);
    return true;
}

static void release_if_silent(struct patch *p, struct slot *s, const struct patch_progress *at)
{
    const bool silent = !at->engine || !engine_slot_in_use(at->engine, (size_t)(s - p->slots));
    s->phase = SLOT_LEAVING;
    if (silent && wire(p, s, &(struct wiring){ 0 }))
        *s = (struct slot){ 0 };
}

static void mark_tracked(struct patch *p, const struct rig *rig)
{
    bool tracked[MAX_CHANNELS] = { 0 };
    for (size_t i = 0; i < rig->n_channels; i++) {
        const char *name = rig->channels[i].keys[KEY_TRACK].text;
        const struct channel *reference = name ? rig_find_channel(rig, name) : NULL;
        if (reference)
            tracked[i] = tracked[reference - rig->channels] = true;
    }
    for (size_t i = 0; i < rig->n_channels; i++) {
        struct slot *s = &p->slots[p->slot_of[i]];
        s->tracked = tracked[i];
        if (!s->tracked)
            s->tracking = (struct tracking){ 0 };
    }
}

bool patch_follow(struct patch *p, const struct rig *rig, const struct patch_progress *progress)
{
    int found[MAX_CHANNELS];
    bool wanted[ENGINE_SLOTS] = { 0 }, ok = true;
    for (size_t i = 0; i < rig->n_channels; i++)
        if ((found[i] = patch_find(p, rig->channels[i].name, i)) >= 0)
            wanted[found[i]] = true;
    for (size_t i = 0; i < ENGINE_SLOTS; i++)
        if (p->slots[i].phase != SLOT_FREE && !wanted[i])
            release_if_silent(p, &p->slots[i], progress);
    for (size_t i = 0; ok && i < rig->n_channels; i++) {
        const int slot = found[i] >= 0 ? found[i] : patch_find(p, "", MAX_CHANNELS);
        ok = slot >= 0 && advance(p, &p->slots[slot], &rig->channels[i], progress);
        p->slot_of[i] = ok ? (uint16_t)slot : 0;
    }
    if (ok)
        mark_tracked(p, rig);
    p->moving = !ok;
    for (size_t i = 0; i < ENGINE_SLOTS; i++)
        p->moving |= p->slots[i].phase > SLOT_STEADY;
    return ok;
}

void patch_clear(struct patch *p)
{
    for (size_t i = 0; i < ENGINE_SLOTS; i++)
        wiring_clear(&p->slots[i].wiring);
}
