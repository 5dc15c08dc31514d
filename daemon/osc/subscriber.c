/* daemon/osc/subscriber.c: UDP drops what its receiver has no room for, so feedback is paced. A few changes
 * go as single messages, which the simplest receiver understands; many go in bundles, which take far less
 * room. */
#include "daemon/osc/subscriber.h"

#include "conf/fader.h"
#include "daemon/clock.h"

#include <math.h>
#include <string.h>

/* As outbox_cost() counts. A burst fits the 208 kB that Linux gives a socket, and the rate is about 1,000
 * full bundles a second. */
#define BURST 160e3
#define PACE_PER_S 2.2e6
#define FINGER_RESTS_S 0.25
#define FADER_TOLERANCE 0.002
enum { USUAL_MESSAGE = 40, MESSAGES_A_VALUE = 3 };

struct delivery {
    struct subscriber *s;
    struct mirror *mirror;
    const struct live *live;
    struct outbox box;
    double limit; /* On the outbox's cost. */
};

static struct finger *find_finger(struct subscriber *s, const char *path, enum form form)
{
    for (size_t i = 0; i < s->n_fingers; i++)
        if (s->fingers[i].form == form && !strcmp(s->fingers[i].path, path))
            return &s->fingers[i];
    return NULL;
}

void subscriber_hold(struct subscriber *s, const struct live *live, struct path path, enum form form,
                     double sent)
{
    const struct rig *rig = live_rig(live);
    char name[PATH_TEXT_SIZE];
    path_format(rig, path, name);
    struct finger *f = find_finger(s, name, form);
    if (!f && s->n_fingers == MAX_FINGERS)
        return;
    if (!f) {
        f = &s->fingers[s->n_fingers++];
        *f = (struct finger){ .form = form };
        memcpy(f->path, name, sizeof name);
    }
    f->sent = sent;
    f->number = path_number(rig, path, live_rate(live));
    f->until = clock_now() + FINGER_RESTS_S;
}

/* A value gets its echo. A fader is moved only if it is wrong: the move was refused, or the value has steps.
 */
static void release(struct delivery *d, const struct finger *f)
{
    const struct rig *rig = live_rig(d->live);
    struct path path;
    if (!path_resolve(rig, f->path, &path, NULL) || !param_is_numeric(path_param(rig, path)))
        return;
    const double rate_hz = live_rate(d->live);
    const bool is_told =
        f->form == FORM_FADER
            ? fabs(fader_position(rig, path, rate_hz) - clamp(f->sent, 0, 1)) <= FADER_TOLERANCE
            : !f->withheld && f->number == path_number(rig, path, rate_hz);
    if (!is_told)
        form_put(&d->box, f->form, d->live, path, f->path);
}

static void release_resting_fingers(struct delivery *d, double now)
{
    struct subscriber *s = d->s;
    for (size_t i = s->n_fingers; i--;)
        if (s->fingers[i].until <= now) {
            release(d, &s->fingers[i]);
            s->fingers[i] = s->fingers[--s->n_fingers];
        }
}

/* What someone else has changed since is sent even to a control under a finger. */
static void put_unless_held(struct delivery *d, enum form form, struct path path, const char *name)
{
    struct finger *f = find_finger(d->s, name, form);
    if (f && f->number == path_number(live_rig(d->live), path, live_rate(d->live))) {
        f->withheld = true;
        return;
    }
    if (f)
        *f = d->s->fingers[--d->s->n_fingers];
    form_put(&d->box, form, d->live, path, name);
}

static void put_cell(struct delivery *d, struct path path, bool value, bool position)
{
    char name[PATH_TEXT_SIZE];
    path_format(live_rig(d->live), path, name);
    if (d->s->kind == SUBSCRIPTION_WATCH) {
        if (value)
            form_put(&d->box, FORM_CHANGED, d->live, path, name);
        return;
    }
    if (value)
        put_unless_held(d, FORM_VALUE, path, name);
    if (position)
        put_unless_held(d, FORM_FADER, path, name);
    if (value)
        form_put(&d->box, FORM_LABEL, d->live, path, name);
}

static void put_row(struct delivery *d, struct row *row, struct place at, enum debt debt)
{
    const audience bit = d->s->bit;
    const bool whole = debt == DEBT_STATE;
    for (size_t i = 0; i < row_n_values(row->type); i++) {
        struct cell *cell = &row->cells[i];
        const bool value = whole || cell->owes_value & bit, position = whole || cell->owes_position & bit;
        if (value || position)
            put_cell(d, (struct path){ at.channel, (int)at.row - 1, i }, value, position);
        cell->owes_value &= ~bit;
        cell->owes_position &= ~bit;
    }
    row->owes[debt] &= ~bit;
}

static bool has_room(const struct delivery *d)
{
    return (double)d->box.cost < d->limit;
}

/* Goes once round the rig from where it last stopped. false if it ran out of room. */
static bool pay(struct delivery *d, enum debt debt)
{
    const audience bit = d->s->bit;
    struct place *at = &d->s->places[debt];
    for (size_t turn = 0; d->mirror->n_channels && turn <= d->mirror->n_channels; turn++) {
        if (at->channel >= d->mirror->n_channels)
            *at = (struct place){ 0 };
        struct mirror_channel *mc = &d->mirror->channels[at->channel];
        audience left = 0;
        for (size_t row = 0; mc->owes[debt] & bit && row < mc->n_rows; row++) {
            if (row >= at->row && mc->rows[row].owes[debt] & bit) {
                at->row = row;
                if (!has_room(d))
                    return false;
                put_row(d, &mc->rows[row], *at, debt);
            }
            left |= mc->rows[row].owes[debt] & bit;
        }
        mc->owes[debt] = (mc->owes[debt] & ~bit) | left;
        *at = (struct place){ at->channel + 1 };
    }
    *at = (struct place){ 0 };
    return true;
}

static void put_removal(struct delivery *d, const struct removal *r)
{
    char name[2 * NAME_SIZE], path[PATH_TEXT_SIZE + NAME_SIZE];
    snprintf(name, sizeof name, "%s%s%s", r->channel, r->type ? "/" : "", r->name);
    if (d->s->kind == SUBSCRIPTION_WATCH) {
        form_put_removed(&d->box, FORM_CHANGED, name);
        return;
    }
    for (size_t i = 0; i < row_n_values(r->type); i++) {
        snprintf(path, sizeof path, "%s/%s", name, row_param(r->type, i)->name);
        form_put_removed(&d->box, FORM_LABEL, path);
    }
}

/* These go before all else, since a stage of the same name may have come since. */
static bool tell_removals(struct delivery *d)
{
    for (size_t i = 0; i < d->mirror->n_removals; i++) {
        struct removal *r = &d->mirror->removals[i];
        if (!(r->owes & d->s->bit))
            continue;
        if (!has_room(d))
            return false;
        put_removal(d, r);
        r->owes &= ~d->s->bit;
    }
    return true;
}

static size_t count_row(const struct row *row, audience bit)
{
    if (row->owes[DEBT_STATE] & bit)
        return row_n_values(row->type);
    size_t n = 0;
    for (size_t i = 0; row->owes[DEBT_CHANGES] & bit && i < ROW_VALUES; i++)
        n += (row->cells[i].owes_value & bit) != 0;
    return n;
}

static bool can_afford_single_messages(const struct subscriber *s, const struct mirror *m)
{
    const double affordable = s->allowance / (double)(MESSAGES_A_VALUE * outbox_cost(USUAL_MESSAGE));
    size_t n = m->n_removals;
    for (size_t i = 0; i < m->n_channels && (double)n <= affordable; i++) {
        const struct mirror_channel *mc = &m->channels[i];
        for (size_t k = 0; (mc->owes[DEBT_CHANGES] | mc->owes[DEBT_STATE]) & s->bit && k < mc->n_rows; k++)
            n += count_row(&mc->rows[k], s->bit);
    }
    return (double)n <= affordable;
}

bool subscriber_serve(struct subscriber *s, struct mirror *m, const struct live *live, double now)
{
    s->allowance = fmin(BURST, s->allowance + (now - s->last_served) * PACE_PER_S);
    s->last_served = now;
    /* Changes go first, but leave the whole state a share, so that a flood of them cannot stall it. */
    struct delivery d = { s, m, live, .limit = 0.75 * s->allowance };
    outbox_open(&d.box, &s->to, !can_afford_single_messages(s, m));
    bool paid = tell_removals(&d);
    if (paid) {
        const bool changes_paid = pay(&d, DEBT_CHANGES);
        d.limit = s->allowance;
        paid = pay(&d, DEBT_STATE) && (changes_paid || pay(&d, DEBT_CHANGES));
    }
    release_resting_fingers(&d, now);
    outbox_flush(&d.box);
    s->allowance -= (double)d.box.cost;
    return !paid || s->n_fingers;
}
