#include "daemon/live/view.h"

#include <stdlib.h>

/* No user's stage can have this name. */
#define TRACKING_NAME "~track"

static const struct stage *tracking_stage(struct view *v, size_t slot, double delay_ms, double rate_hz)
{
    struct stage *s = v->tracking[slot];
    if (!s) {
        if (!(s = v->tracking[slot] = malloc(sizeof *s)))
            return NULL;
        stage_init(s, TRACKING_NAME, stage_type_find("delay"));
        stage_set_number(s, "max", MAX_TRACKING_MS, NULL);
    }
    const struct value *time = &s->values[stage_param_find(s->type, "time")];
    if (!time->given || time->number != delay_ms)
        stage_set_number(s, "time", delay_ms, NULL);
    return stage_prepare(s, rate_hz, NULL) ? s : NULL;
}

static bool is_designed(const struct channel *c)
{
    for (size_t i = 0; i < c->n_stages; i++)
        if (!c->stages[i].design)
            return false;
    return true;
}

static bool rechain(struct channel *c, struct stage **room, const struct stage *first)
{
    struct stage *stages = realloc(*room, (c->n_stages + 1) * sizeof *stages);
    if (!stages)
        return false;
    size_t n = 0;
    if (first)
        stages[n++] = *first;
    for (size_t i = 0; i < c->n_stages; i++)
        if (c->stages[i].design)
            stages[n++] = c->stages[i];
    c->stages = *room = stages;
    c->n_stages = n;
    return true;
}

const struct rig *view_of(struct view *v, const struct rig *rig, const struct patch *patch, double rate_hz)
{
    for (size_t i = 0; i < rig->n_channels; i++) {
        struct channel *c = &v->channels[i];
        const struct slot *slot = patch ? &patch->slots[patch->slot_of[i]] : NULL;
        const struct stage *first = NULL;
        *c = rig->channels[i];
        if (slot && slot_is_muted(slot))
            c->keys[KEY_MUTE].number = 1;
        if (slot && slot->tracking.inverted)
            c->keys[KEY_INVERT].number = 1 - c->keys[KEY_INVERT].number;
        if (slot && slot->tracked &&
            !(first = tracking_stage(v, patch->slot_of[i], slot->tracking.delay_ms, rate_hz)))
            return NULL;
        if ((first || !is_designed(c)) && !rechain(c, &v->own_stages[i], first))
            return NULL;
    }
    v->rig = (struct rig){ .channels = v->channels, .n_channels = rig->n_channels };
    return &v->rig;
}

void view_clear(struct view *v)
{
    for (size_t i = 0; i < MAX_CHANNELS; i++)
        free(v->own_stages[i]);
    for (size_t i = 0; i < ENGINE_SLOTS; i++) {
        if (v->tracking[i])
            stage_clear(v->tracking[i]);
        free(v->tracking[i]);
    }
}
