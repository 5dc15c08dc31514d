#include "dsp/engine/unit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static struct history *history_new(uint32_t capacity)
{
    struct history *h = malloc(sizeof *h);
    struct line *line =
        memory_for_audio(sizeof *line + ((size_t)capacity + 2 * CHUNK) * sizeof line->sample[0]);
    if (!h || !line) {
        free(h);
        free(line);
        return NULL;
    }
    line->size = (capacity / CHUNK + 2) * CHUNK;
    *h = (struct history){ .refs = 1, .capacity = capacity, .whole_from = ramp_fresh(0, 0), .line = line };
    return h;
}

/* With room for the mirror, and for a read that hangs over it. */
static size_t comb_row(uint32_t length)
{
    return ((size_t)length / MAX_LANES + 3) * MAX_LANES;
}

/* One block: the combs, then their memory. */
static struct comb *combs_new(const struct combs_design *d)
{
    const size_t order = (size_t)d->section.order;
    size_t samples = 0;
    for (uint32_t i = 0; i < d->n; i++)
        samples += order * comb_row(d->lengths[i]);
    const size_t head = (d->n * sizeof(struct comb) / CACHE_LINE + 1) * CACHE_LINE;
    struct comb *combs = memory_for_audio(head + samples * sizeof(double));
    if (!combs)
        return NULL;
    double *memory = (double *)combs + head / sizeof(double);
    for (uint32_t i = 0; i < d->n; i++) {
        const size_t row = comb_row(d->lengths[i]);
        const uint32_t length = d->lengths[i], ahead = length < MAX_LANES ? 0 : -length % MAX_LANES;
        combs[i] = (struct comb){ length + ahead, ahead, .s1 = memory, .s2 = memory + (order - 1) * row };
        memory += order * row;
    }
    return combs;
}

static struct lfo *lfo_find(double rate, const struct scene *s)
{
    struct lfo *lfo = s->lfos;
    while (lfo && lfo->rate != rate)
        lfo = lfo->next;
    return lfo;
}

double lfo_origin(double rate, const struct unit *before, const struct scene *s)
{
    const struct lfo *shared = lfo_find(rate, s);
    if (shared)
        return shared->origin;
    if (!before || !before->lfo)
        return 0;
    return remainder(before->lfo->origin + (before->lfo->rate - rate) * (double)s->now, 1);
}

static struct lfo *lfo_take(double rate, const struct unit *before, struct scene *s)
{
    struct lfo *lfo = lfo_find(rate, s);
    if (!lfo) {
        lfo = malloc(sizeof *lfo);
        if (!lfo)
            return NULL;
        *lfo = (struct lfo){ .rate = rate, .origin = lfo_origin(rate, before, s), .next = s->lfos };
        s->lfos = lfo;
    }
    lfo->refs++;
    return lfo;
}

/* scene_free_dropped() frees those that nobody holds. */
static void lfo_release(struct lfo **lfo)
{
    if (*lfo)
        (*lfo)->refs--;
    *lfo = NULL;
}

static bool equip(struct unit *u, struct history *history, const struct unit *before, struct scene *s)
{
    const struct design *d = unit_design(u);
    switch (d->kind) {
    case DESIGN_DELAY:
        if (u->role == ROLE_SOUND)
            history->refs++;
        u->history = u->role == ROLE_SOUND ? history : history_new(d->delay.history);
        return u->history != NULL;
    case DESIGN_COMBS:
        u->combs = combs_new(&d->combs);
        return u->combs != NULL;
    case DESIGN_PHASER:
        u->lfo = lfo_take(d->phaser.rate, before, s);
        return u->lfo != NULL;
    default:
        return true;
    }
}

struct unit *unit_new(const struct wish *w, enum role role, struct history *history,
                      const struct unit *before, struct scene *s)
{
    const struct design *d = w->design;
    const size_t cells =
        d->kind == DESIGN_PHASER ? (PHASER_STATES + d->phaser.stages + 1) / 2 : d->n_sections;
    struct unit *u = calloc(1, sizeof *u + cells * sizeof u->cells[0]);
    if (!u)
        return NULL;
    memcpy(u->name, w->name, sizeof u->name);
    u->role = role;
    u->cv_slot = w->cv_slot;
    u->point[0] = design_share(w->design);
    if (equip(u, history, before, s))
        return u;
    unit_free(u);
    return NULL;
}

void unit_free(struct unit *u)
{
    if (!u)
        return;
    for (uint32_t i = 0; i <= u->ramps.n; i++)
        design_drop(u->point[i]);
    if (u->history && --u->history->refs == 0) {
        free(u->history->line);
        free(u->history);
    }
    lfo_release(&u->lfo);
    lfo_release(&u->lfo_before);
    free(u->combs);
    free(u);
}

void unit_drop(struct unit *u, struct scene *s)
{
    u->next_dropped = s->dropped_units;
    s->dropped_units = u;
}

bool unit_move(struct unit *u, struct design *to, uint32_t frames, struct scene *s)
{
    if (to->kind == DESIGN_PHASER) {
        struct lfo *lfo = lfo_take(to->phaser.rate, u, s);
        if (!lfo)
            return false;
        u->lfo_before = u->lfo;
        u->lfo = lfo;
    }
    ramps_add(&u->ramps, frames, s->now);
    u->point[u->ramps.n] = design_share(to);
    return true;
}

bool unit_settle(struct unit *u, int64_t now)
{
    bool changed = false;
    while (ramps_drop_oldest(&u->ramps, now)) {
        design_drop(u->point[0]);
        memmove(u->point, u->point + 1, MAX_RAMPS * sizeof u->point[0]);
        lfo_release(&u->lfo_before);
        changed = true;
    }
    return changed;
}

void unit_pin(struct unit *u, int64_t adopted_at, int64_t *due)
{
    ramps_pin(&u->ramps, adopted_at, due);
    if (u->history)
        ramp_pin(&u->history->whole_from, adopted_at, NULL);
    if (u->fade) {
        ramp_pin(&u->fade->onset, adopted_at, NULL);
        ramp_pin(&u->fade->cross, adopted_at, due);
    }
}

void scene_free_dropped(struct scene *s)
{
    while (s->dropped_units) {
        struct unit *u = s->dropped_units;
        s->dropped_units = u->next_dropped;
        unit_free(u);
    }
    while (s->dropped_fades) {
        struct fade *f = s->dropped_fades;
        s->dropped_fades = f->next_dropped;
        free(f);
    }
    for (struct lfo **link = &s->lfos; *link;) {
        struct lfo *lfo = *link;
        if (lfo->refs > 0) {
            link = &lfo->next;
        } else {
            *link = lfo->next;
            free(lfo);
        }
    }
}
