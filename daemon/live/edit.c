#include "daemon/edit.h"

#include "conf/preset.h"
#include "daemon/live/designer.h"
#include "daemon/live/journal.h"
#include "daemon/live/player.h"
#include "daemon/live/private.h"

#include <stdlib.h>
#include <string.h>

/* What a commit finds that its edit has done. */
struct findings {
    bool changed;
    bool restructured; /* Stages or channels came, went or moved. */
    bool relinked;     /* A value that names channels changed. */
    bool resized;      /* The load or the delay memory may differ. */
    bool undesigned;   /* A slow design is lacking. */
};

struct edit {
    struct live *live;
    const void *origin;
    struct journal journal;
    bool replaced;
    struct rig replaced_rig;
    struct findings found;
};

typedef void change_visitor(struct edit *e, const struct change *change);

struct edit *edit_new(struct live *live)
{
    struct edit *e = calloc(1, sizeof *e);
    if (e) {
        e->live = live;
        e->journal.rig = &live->config.rig;
    }
    return e;
}

void edit_free(struct edit *e)
{
    free(e);
}

struct edit *edit_begin(struct live *live, const void *origin)
{
    live->edit->origin = origin;
    live->edit->found = (struct findings){ 0 };
    return live->edit;
}

static size_t index_of(const struct edit *e, const struct channel *c)
{
    return (size_t)(c - e->journal.rig->channels);
}

struct rig *edit_path(struct edit *e, struct path path, struct error *err)
{
    return journal_save_path(&e->journal, path) || error_no_memory(err) ? e->journal.rig : NULL;
}

struct channel *edit_channel(struct edit *e, const struct channel *c, struct error *err)
{
    const size_t i = index_of(e, c);
    return journal_save_channel(&e->journal, i) || error_no_memory(err) ? &e->journal.rig->channels[i] : NULL;
}

bool edit_add_stage(struct edit *e, const struct channel *c, const struct stage *s, struct error *err)
{
    struct channel *own = edit_channel(e, c, err);
    struct stage copy = { 0 };
    if (!own || !(stage_copy(&copy, s) || error_no_memory(err)))
        return false;
    struct stage *added = channel_add_stage(own, copy.name, copy.type, err);
    stage_clear(added ? added : &copy);
    if (added)
        *added = copy;
    return added;
}

bool edit_remove_stage(struct edit *e, const struct channel *c, const char *name, struct error *err)
{
    if (!channel_find_stage(c, name))
        return error_set(err, "channel \"%s\" has no stage \"%s\"", c->name, name);
    struct channel *own = edit_channel(e, c, err);
    if (own)
        channel_remove_stage(own, channel_find_stage(own, name));
    return own;
}

bool edit_load_preset(struct edit *e, const char *name, const char *const *as, size_t n_as, struct error *err)
{
    struct config preset;
    if (!saves_load(e->live, name, &preset, err))
        return false;
    bool ok = true;
    for (size_t i = 0; ok && i < preset.rig.n_channels; i++) {
        const struct channel *c =
            rig_find_channel(e->journal.rig, i < n_as ? as[i] : preset.rig.channels[i].name);
        ok = !c || edit_channel(e, c, err);
    }
    ok = ok && preset_apply(e->journal.rig, &preset.rig, as, n_as, err);
    config_clear(&preset);
    return ok;
}

void edit_replace_rig(struct edit *e, struct rig *rig)
{
    e->replaced = true;
    e->replaced_rig = *e->journal.rig;
    *e->journal.rig = *rig;
    *rig = (struct rig){ 0 };
}

/* Once to undo the edit, and again to redo it. */
static void swap_with_before(struct edit *e)
{
    journal_swap(&e->journal);
    if (e->replaced) {
        const struct rig after = *e->journal.rig;
        *e->journal.rig = e->replaced_rig;
        e->replaced_rig = after;
    }
}

static void end(struct edit *e)
{
    journal_clear(&e->journal);
    rig_clear(&e->replaced_rig);
    e->replaced = false;
}

void edit_abort(struct edit *e)
{
    swap_with_before(e);
    end(e);
}

static bool same_chain(const struct channel *a, const struct channel *b)
{
    bool same = a->n_stages == b->n_stages;
    for (size_t i = 0; same && i < a->n_stages; i++)
        same = a->stages[i].type == b->stages[i].type && !strcmp(a->stages[i].name, b->stages[i].name);
    return same;
}

/* Only for an edit that has not restructured. */
static void visit_changes(struct edit *e, change_visitor *visit)
{
    for (const struct journal_entry *entry = e->journal.entries;
         entry < e->journal.entries + e->journal.n_entries; entry++) {
        const struct channel *c = &e->journal.rig->channels[entry->channel];
        for (size_t key = 0; key < N_CHANNEL_KEYS; key++)
            if (!value_equal(&c->keys[key], &entry->before.keys[key]))
                visit(e, &(struct change){ c, NULL, key });
        for (size_t i = 0; i < c->n_stages; i++) {
            if (!journal_has_stage(entry, i))
                continue;
            const struct stage *s = &c->stages[i], *before = &entry->before.stages[i];
            for (size_t p = 0, n = stage_n_params(s->type); p < n; p++)
                if (!value_equal(&s->values[p], &before->values[p]) ||
                    (stage_param(s->type, p)->may_be_absent && s->values[p].given != before->values[p].given))
                    visit(e, &(struct change){ c, s, p });
        }
    }
}

static void note_change(struct edit *e, const struct change *change)
{
    const struct stage *s = change->stage;
    const struct param *p = s ? stage_param(s->type, change->index) : &channel_params[change->index];
    const bool is_bypass = change->index == (s ? s->type->n_params : KEY_BYPASS);
    e->found.changed = true;
    e->found.relinked |= p->kind == PARAM_CHANNEL || p->kind == PARAM_CHANNELS;
    e->found.resized |= is_bypass || e->found.relinked;
}

/* A knob that is turned leaves this true, which saves weighing the whole rig for each message. */
static bool same_size(const struct design *a, const struct design *b)
{
    if (!a || !b || a->kind != b->kind || a->n_sections != b->n_sections ||
        design_delay_bytes(a) != design_delay_bytes(b))
        return false;
    if (a->kind == DESIGN_PHASER)
        return a->phaser.stages == b->phaser.stages && a->phaser.shape == b->phaser.shape;
    return a->kind != DESIGN_COMBS || a->combs.n == b->combs.n;
}

static bool design(struct edit *e, const struct channel *c, struct stage *s, struct error *err)
{
    if (!designer_prepare(e->live->designer, c, s, err))
        return live_error_at(c, s, err);
    e->found.undesigned |= !s->design;
    return true;
}

static bool design_touched(struct edit *e, struct error *err)
{
    if (e->replaced)
        FOR_EACH_STAGE(e->journal.rig, c, s)
    if (!design(e, c, s, err))
        return false;
    for (const struct journal_entry *entry = e->journal.entries;
         entry < e->journal.entries + e->journal.n_entries; entry++) {
        const struct channel *c = &e->journal.rig->channels[entry->channel];
        for (size_t i = 0; i < c->n_stages; i++) {
            if (!journal_has_stage(entry, i))
                continue;
            if (!design(e, c, &c->stages[i], err))
                return false;
            e->found.resized =
                e->found.resized || !same_size(c->stages[i].design, entry->before.stages[i].design);
        }
    }
    return true;
}

static void examine(struct edit *e)
{
    bool restructured = e->replaced;
    for (const struct journal_entry *entry = e->journal.entries;
         entry < e->journal.entries + e->journal.n_entries; entry++)
        restructured |=
            entry->whole && !same_chain(&entry->before, &e->journal.rig->channels[entry->channel]);
    if (restructured)
        e->found =
            (struct findings){ .changed = true, .restructured = true, .relinked = true, .resized = true };
    else
        visit_changes(e, note_change);
}

/* The rig as it was goes on sounding until the slow designs are there. */
static bool hold_before(struct edit *e, struct error *err)
{
    swap_with_before(e);
    const bool held = designer_hold(e->live->designer, e->journal.rig);
    swap_with_before(e);
    return held || error_no_memory(err);
}

static bool check(struct edit *e, struct error *err)
{
    const struct findings *found = &e->found;
    return (!found->relinked || rig_check(e->journal.rig, err)) && design_touched(e, err) &&
           (!found->resized || live_admit(e->live, err)) &&
           (!found->undesigned || designer_is_holding(e->live->designer) || hold_before(e, err));
}

static void pass_to_held_rig(struct edit *e, const struct change *change)
{
    designer_pass(e->live->designer, change);
}

static void tell(struct edit *e, const struct change *change)
{
    live_tell_value(e->live, change, e->origin);
}

enum edit_result edit_commit(struct edit *e, struct error *err)
{
    struct live *live = e->live;
    examine(e);
    if (!check(e, err)) {
        edit_abort(e);
        return EDIT_REFUSED;
    }
    /* While an earlier edit waits for a design, plain values overtake it, and all else waits with it. */
    const bool holding = designer_is_holding(live->designer);
    const bool waits = holding && (e->found.undesigned || e->found.relinked);
    if (holding && !waits)
        visit_changes(e, pass_to_held_rig);
    if (holding && e->found.resized)
        designer_wake(live->designer);
    if (e->found.changed)
        player_touch(live->player);
    if (e->replaced)
        player_follow_channels(live->player);
    if (e->found.restructured)
        live_tell_structure(live, e->origin);
    else
        visit_changes(e, tell);
    end(e);
    return waits ? EDIT_DESIGNING : EDIT_DONE;
}

bool edit_await(struct live *live, completion *done, void *ctx)
{
    return designer_await(live->designer, done, ctx);
}
