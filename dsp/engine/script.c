#include "dsp/engine/script.h"

#include <string.h>

static bool wish_has(const struct wish *w, enum role role)
{
    const struct design *d = w->design;
    if (role == ROLE_RECORD)
        return d->kind == DESIGN_DELAY;
    const bool is_wire = d->n_sections == 0 && !d->inverted &&
                         (d->kind == DESIGN_CASCADE || (d->kind == DESIGN_DELAY && d->delay.whole == 0));
    return !w->bypassed && !is_wire;
}

static size_t find_unit(const struct chain *c, size_t from, const struct wish *w, enum role role)
{
    for (; from < c->units.n; from++) {
        const struct unit *u = c->units.item[from];
        if (!u->leaving && u->role == role && strcmp(u->name, w->name) == 0)
            break;
    }
    return from;
}

struct edit *script_recorder(struct edit *tap)
{
    struct edit *e = tap - 1;
    while (e->wish != tap->wish)
        e--;
    return e;
}

bool script_is_tap(const struct edit *e)
{
    return e->wish && e->role == ROLE_SOUND && e->wish->design->kind == DESIGN_DELAY;
}

static bool is_as_wished(struct edit *e)
{
    const struct design *d = e->wish->design;
    if (e->role == ROLE_RECORD) /* A history of over twice the size needed is given back. */
        return e->have->history->capacity >= d->delay.history &&
               e->have->history->capacity / 2 <= d->delay.history;
    if (script_is_tap(e) &&
        !(script_recorder(e)->stays && script_recorder(e)->have->history == e->have->history))
        return false;
    return e->have->cv_slot == e->wish->cv_slot && design_equal(unit_design(e->have), d);
}

/* Units are matched by name, in order. What lies between two matches is listed as the chain's units, then the
 * new. */
static void match(struct script *script, const struct chain *c, const struct wish *wishes, size_t n)
{
    struct edit *edits = script->edits.item;
    size_t count = 0, added = 0, next = 0;
    for (size_t i = 0; i <= 2 * n; i++) {
        const struct wish *w = i < 2 * n ? &wishes[i / 2] : NULL;
        const enum role role = i % 2 ? ROLE_SOUND : ROLE_RECORD;
        if (w && !wish_has(w, role))
            continue;
        const size_t found = w ? find_unit(c, next, w, role) : c->units.n;
        if (w && found == c->units.n) {
            edits[count + added++] = (struct edit){ .wish = w, .role = role };
            continue;
        }
        memmove(edits + count + (found - next), edits + count, added * sizeof *edits);
        for (; next < found; next++)
            edits[count++] =
                (struct edit){ .have = c->units.item[next], .stays = c->units.item[next]->leaving };
        count += added;
        added = 0;
        if (w)
            edits[count++] = (struct edit){ .have = c->units.item[next++], .wish = w, .role = role };
    }
    script->edits.n = count;
}

/* A recorder must outlast its taps, so it waits for any fade between it and the last of them. */
static struct fade *fade_before_last_tap(const struct edit *recorder, const struct edit *end)
{
    struct fade *first = NULL, *blocker = NULL;
    for (const struct edit *e = recorder; e < end; e++) {
        if (e->have && !first)
            first = e->have->fade;
        if (e->have && e->have->history == recorder->have->history)
            blocker = first;
    }
    return blocker;
}

/* Nothing is added inside a fade. */
static struct fade *fade_around(const struct edit *e, const struct edit *begin, const struct edit *end)
{
    const struct edit *before = e, *after = e;
    while (before > begin && !before->have)
        before--;
    while (after + 1 < end && !after->have)
        after++;
    return before->have && after->have && before->have->fade == after->have->fade ? after->have->fade : NULL;
}

/* A new tap needs a recorder that is there to stay, or that comes in with it. */
static struct fade *fade_holding_recorder(struct edit *tap)
{
    const struct edit *recorder = script_recorder(tap);
    if (recorder->stays)
        return recorder->have->fade;
    for (const struct edit *e = recorder; e < tap; e++)
        if (e->stays)
            return e->have->fade;
    return NULL;
}

static struct fade *find_blocker(struct edit *e, const struct edit *begin, const struct edit *end)
{
    struct fade *blocker = e->have ? e->have->fade : fade_around(e, begin, end);
    if (!blocker && e->have && e->have->role == ROLE_RECORD)
        blocker = fade_before_last_tap(e, end);
    if (!blocker && script_is_tap(e))
        blocker = fade_holding_recorder(e);
    return blocker;
}

bool script_write(struct script *script, const struct chain *c, const struct wish *wishes, size_t n)
{
    script->edits.n = 0;
    if (!list_reserve(&script->edits, c->units.n + 2 * n + 1))
        return false;
    match(script, c, wishes, n);
    struct edit *begin = script->edits.item, *end = begin + script->edits.n;
    for (struct edit *e = begin; e < end; e++)
        if (e->have && e->wish)
            e->stays = is_as_wished(e);
    for (struct edit *e = begin; e < end; e++)
        if (!e->stays)
            e->blocker = find_blocker(e, begin, end);
    return true;
}
