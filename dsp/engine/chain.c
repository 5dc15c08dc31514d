#include "dsp/engine/chain.h"

#include "dsp/engine/fade.h"
#include "dsp/engine/motion.h"
#include "dsp/engine/script.h"

#include <math.h>

/* Neighbouring edits, none of which stays. */
struct run {
    struct edit *begin, *end;
};

static void unmake(struct run run)
{
    for (struct edit *e = run.begin; e < run.end; e++) {
        unit_free(e->made);
        e->made = NULL;
    }
}

/* Makes the units that the run wishes for, and lists them at the end of `into`, which must have room. */
static bool make_units(struct run run, struct chain *into, struct scene *s)
{
    const size_t n_before = into->units.n;
    for (struct edit *e = run.begin; e < run.end; e++) {
        if (!e->wish)
            continue;
        struct history *history = NULL;
        if (script_is_tap(e)) {
            const struct edit *recorder = script_recorder(e);
            history = (recorder->made ? recorder->made : recorder->have)->history;
        }
        e->made = unit_new(e->wish, e->role, history, e->have, s);
        if (!e->made) {
            unmake(run);
            into->units.n = n_before;
            return false;
        }
        into->units.item[into->units.n++] = e->made;
    }
    return true;
}

bool chain_install(struct chain *c, const struct wish *wishes, size_t n, uint32_t fade_in, struct scene *s)
{
    struct script script = { 0 };
    bool done = script_write(&script, c, wishes, n) && list_reserve(&c->units, script.edits.n) &&
                make_units((struct run){ script.edits.item, script.edits.item + script.edits.n }, c, s);
    free(script.edits.item);
    int64_t whole_from = fade_in;
    for (size_t i = 0; i < c->units.n; i++) {
        const struct unit *u = c->units.item[i];
        if (u->role == ROLE_RECORD)
            u->history->whole_from = ramp_fresh(whole_from, 0);
        else if (u->history)
            whole_from += unit_design(u)->delay.whole;
    }
    return done;
}

/* Keeps one side of the fade, and drops the other. */
static void end_fade(struct chain *c, struct fade *f, bool cancelled, struct scene *s)
{
    size_t kept = 0;
    for (size_t i = 0; i < c->units.n; i++) {
        struct unit *u = c->units.item[i];
        if (u->fade == f && u->leaving != cancelled) {
            unit_drop(u, s);
            continue;
        }
        if (u->fade == f) {
            u->fade = NULL;
            u->leaving = false;
        }
        c->units.item[kept++] = u;
    }
    c->units.n = kept;
    f->next_dropped = s->dropped_fades;
    s->dropped_fades = f;
}

bool chain_settle(struct chain *c, struct scene *s)
{
    bool changed = false;
    for (size_t i = 0; i < c->units.n;) {
        struct unit *u = c->units.item[i];
        if (u->fade && ramp_is_over(&u->fade->cross, s->now)) {
            end_fade(c, u->fade, false, s);
            changed = true;
        } else {
            changed |= unit_settle(u, s->now);
            i++;
        }
    }
    return changed;
}

/* The shortest time, up to four glides, in which the whole run can move; or 0 if it must be crossfaded. */
static uint32_t time_to_move(struct run run, const struct chain *c, const struct scene *s)
{
    for (const struct edit *e = run.begin; e < run.end; e++)
        if (!e->have || !e->wish || e->role == ROLE_RECORD)
            return 0;
    double left = 0;
    for (size_t i = 0; i < c->units.n; i++)
        left += motion_strain_left(c->units.item[i], s->now);
    static const double glides[] = { 1, 1.5, 2, 3,
                                     3.75 }; /* The last leaves time for a change that had to wait. */
    for (size_t i = 0; i < COUNT(glides); i++) {
        const double frames = glides[i] * s->glide;
        double strain = 0;
        for (const struct edit *e = run.begin; e < run.end; e++)
            strain += motion_strain(e->have, e->wish, frames, s);
        if (strain == 0 || left + strain <= MAX_STRAIN)
            return (uint32_t)frames;
    }
    return 0;
}

static void move(struct run run, uint32_t frames, struct scene *s, struct progress *p)
{
    for (const struct edit *e = run.begin; e < run.end; e++) {
        if (motion_has_room(e->have) && motion_start(e->have, e->wish, frames, s))
            p->changed = true;
        else
            p->unfinished = true;
    }
}

/* The run's units are the last in `next`. Adds the incoming ones after them. */
static bool crossfade(struct run run, struct chain *next, size_t first, struct scene *s)
{
    const size_t incoming = next->units.n;
    if (!make_units(run, next, s))
        return false;
    struct fade *f = fade_new(next->units.item, incoming, next->units.n, s);
    if (!f) {
        unmake(run);
        next->units.n = incoming;
        return false;
    }
    for (size_t i = first; i < next->units.n; i++) {
        next->units.item[i]->fade = f;
        next->units.item[i]->leaving = i < incoming;
    }
    return true;
}

static bool is_blocked(struct run run)
{
    for (struct edit *e = run.begin; e < run.end; e++) {
        if (e->blocker)
            return true;
        if (script_is_tap(e) && !script_recorder(e)->stays && script_recorder(e) < run.begin)
            return true;
    }
    return false;
}

static void start_run(struct run run, const struct chain *c, struct chain *next, struct scene *s,
                      struct progress *p)
{
    const size_t first = next->units.n;
    for (const struct edit *e = run.begin; e < run.end; e++)
        if (e->have)
            next->units.item[next->units.n++] = e->have;
    if (is_blocked(run)) {
        p->unfinished = true;
        for (struct edit *e = run.begin; e < run.end;
             e++) { /* A small move need not wait for its neighbour. */
            const struct run alone = { e, e + 1 };
            const uint32_t frames = e->blocker ? 0 : time_to_move(alone, c, s);
            if (frames)
                move(alone, frames, s, p);
        }
        return;
    }
    const uint32_t frames = time_to_move(run, c, s);
    if (frames)
        move(run, frames, s, p);
    else if (crossfade(run, next, first, s))
        p->changed = true;
    else
        p->unfinished = true;
}

/* Calls off the fades that would long hold up a newer wish. false if out of memory. */
static bool write_script(struct script *script, struct chain *c, const struct wish *wishes, size_t n,
                         struct scene *s, struct progress *p)
{
    while (script_write(script, c, wishes, n)) {
        const struct edit *e = script->edits.item, *end = e + script->edits.n;
        while (e < end && !(e->blocker && fade_cancel(e->blocker, s)))
            e++;
        if (e == end)
            return true;
        end_fade(c, e->blocker, true, s);
        p->changed = true;
    }
    return false;
}

struct progress chain_advance(struct chain *c, const struct wish *wishes, size_t n, struct scene *s)
{
    struct progress p = { 0 };
    struct script script = { 0 };
    struct chain next = { 0 };
    if (write_script(&script, c, wishes, n, s, &p) && list_reserve(&next.units, 2 * script.edits.n + 1)) {
        for (struct edit *e = script.edits.item, *end = e + script.edits.n; e < end;) {
            struct run run = { e, e };
            while (run.end < end && !run.end->stays)
                run.end++;
            if (run.end > e)
                start_run(run, c, &next, s, &p);
            else
                next.units.item[next.units.n++] = run.end++->have;
            e = run.end;
        }
        free(c->units.item);
        *c = next;
    } else {
        free(next.units.item);
        p.unfinished = true;
    }
    free(script.edits.item);
    return p;
}

bool chain_is_changing(const struct chain *c)
{
    for (size_t i = 0; i < c->units.n; i++) {
        const struct unit *u = c->units.item[i];
        if (u->fade || u->ramps.n > 0)
            return true;
    }
    return false;
}

void chain_drop(struct chain *c, struct scene *s)
{
    for (size_t i = 0; i < c->units.n;) {
        if (c->units.item[i]->fade)
            end_fade(c, c->units.item[i]->fade, false, s);
        else
            unit_drop(c->units.item[i++], s);
    }
    free(c->units.item);
    *c = (struct chain){ 0 };
}
