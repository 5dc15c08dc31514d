/* daemon/osc/mirror.c: channels and rows are followed by name, so a debt survives the edits around it. */
#include "daemon/osc/mirror.h"

#include "conf/fader.h"

#include <stdlib.h>
#include <string.h>

_Static_assert((int)N_CHANNEL_KEYS <= (int)ROW_VALUES, "a row holds a channel's keys");

/* Enough for the whole of the largest rig. Further removals go untold. */
enum { MAX_REMOVALS = MAX_CHANNELS * (MAX_STAGES + 1) };

size_t row_n_values(const struct stage_type *type)
{
    return type ? stage_n_params(type) : N_CHANNEL_KEYS;
}

const struct param *row_param(const struct stage_type *type, size_t index)
{
    return type ? stage_param(type, index) : &channel_params[index];
}

void mirror_clear(struct mirror *m)
{
    for (size_t i = 0; i < m->n_channels; i++)
        free(m->channels[i].rows);
    free(m->channels);
    free(m->removals);
    *m = (struct mirror){ 0 };
}

void mirror_mark_stale(struct mirror *m, size_t channel, size_t row)
{
    if (channel < m->n_channels && row < m->channels[channel].n_rows)
        m->channels[channel].stale = m->channels[channel].rows[row].stale = true;
}

/* FNV-1a. */
static uint64_t hash(uint64_t h, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        h = (h ^ ((const unsigned char *)bytes)[i]) * 0x100000001b3U;
    return h;
}

static uint64_t fingerprint(const struct value *v, double rate_hz)
{
    const double number = value_number(v, rate_hz);
    uint64_t h;
    memcpy(&h, &number, sizeof h);
    if (v->in_samples)
        h = ~h;
    if (v->text)
        h = hash(~h, v->text, strlen(v->text));
    return hash(h, v->list, v->n_list * sizeof *v->list);
}

/* One value may move another's fader, as a delay's `max` does, so all positions of a row are looked at. */
static void compare_row(struct row *row, const struct live *live, struct path path, bool is_new, audience to)
{
    const struct rig *rig = live_rig(live);
    const struct channel *c = &rig->channels[path.channel];
    const struct value *values = row->type ? c->stages[path.stage].values : c->keys;
    const size_t n = row_n_values(row->type);
    const double rate_hz = live_rate(live);
    bool changed = false;
    for (size_t i = 0; i < n; i++) {
        const uint64_t now = fingerprint(&values[i], rate_hz);
        if (is_new || now != row->cells[i].fingerprint) {
            row->cells[i].fingerprint = now;
            row->cells[i].owes_value |= to;
            changed = true;
        }
    }
    if (!changed)
        return;
    row->owes[DEBT_CHANGES] |= to;
    for (path.index = 0; path.index < n; path.index++) {
        struct cell *cell = &row->cells[path.index];
        const bool has_fader = param_is_numeric(row_param(row->type, path.index));
        const float position = has_fader ? (float)fader_position(rig, path, rate_hz) : 0;
        cell->owes_position |= position != cell->position ? to : cell->owes_value & to;
        cell->position = position;
    }
}

static void note_removal(struct mirror *m, const char *channel, const struct row *row, audience to)
{
    if (!to || m->n_removals == MAX_REMOVALS)
        return;
    if (m->n_removals == m->removals_room) {
        const size_t room = 2 * m->removals_room + 16;
        struct removal *removals = realloc(m->removals, room * sizeof *removals);
        if (!removals)
            return;
        m->removals = removals;
        m->removals_room = room;
    }
    struct removal *r = &m->removals[m->n_removals++];
    *r = (struct removal){ .type = row->type, .owes = to };
    memcpy(r->channel, channel, sizeof r->channel);
    memcpy(r->name, row->name, sizeof r->name);
}

static bool row_is_stage(const struct row *row, const struct stage *s)
{
    return row->type == s->type && !strcmp(row->name, s->name);
}

static bool rows_fit(const struct mirror_channel *mc, const struct channel *c)
{
    bool fit = mc->n_rows == c->n_stages + 1;
    for (size_t i = 0; fit && i < c->n_stages; i++)
        fit = row_is_stage(&mc->rows[i + 1], &c->stages[i]);
    return fit;
}

static bool rebuild_rows(struct mirror *m, size_t channel, const struct live *live, audience to)
{
    struct mirror_channel *mc = &m->channels[channel];
    const struct channel *c = &live_rig(live)->channels[channel];
    struct row *rows = calloc(c->n_stages + 1, sizeof *rows);
    if (!rows)
        return false;
    if (mc->rows)
        rows[0] = mc->rows[0];
    else
        compare_row(&rows[0], live, (struct path){ channel, NO_STAGE }, true, to);
    for (size_t old = 1; mc->rows && old < mc->n_rows; old++) {
        const struct stage *s = channel_find_stage(c, mc->rows[old].name);
        if (s && row_is_stage(&mc->rows[old], s))
            rows[s - c->stages + 1] = mc->rows[old];
        else
            note_removal(m, mc->name, &mc->rows[old], to);
    }
    for (size_t i = 0; i < c->n_stages; i++) {
        if (rows[i + 1].type)
            continue;
        rows[i + 1].type = c->stages[i].type;
        memcpy(rows[i + 1].name, c->stages[i].name, NAME_SIZE);
        compare_row(&rows[i + 1], live, (struct path){ channel, (int)i }, true, to);
    }
    free(mc->rows);
    mc->rows = rows;
    mc->n_rows = c->n_stages + 1;
    return true;
}

static bool channels_fit(const struct mirror *m, const struct rig *rig)
{
    bool fit = m->n_channels == rig->n_channels;
    for (size_t i = 0; fit && i < rig->n_channels; i++)
        fit = !strcmp(m->channels[i].name, rig->channels[i].name);
    return fit;
}

static bool rebuild_channels(struct mirror *m, const struct rig *rig, audience to)
{
    struct mirror_channel *channels = calloc(rig->n_channels + 1, sizeof *channels);
    if (!channels)
        return false;
    for (size_t i = 0; i < m->n_channels; i++) {
        const struct mirror_channel *old = &m->channels[i];
        const struct channel *c = rig_find_channel(rig, old->name);
        if (c) {
            channels[c - rig->channels] = *old;
            continue;
        }
        for (size_t k = 0; k < old->n_rows; k++)
            note_removal(m, old->name, &old->rows[k], to);
        free(old->rows);
    }
    for (size_t i = 0; i < rig->n_channels; i++)
        memcpy(channels[i].name, rig->channels[i].name, NAME_SIZE);
    free(m->channels);
    m->channels = channels;
    m->n_channels = rig->n_channels;
    return true;
}

static bool update_channel(struct mirror *m, size_t channel, const struct live *live, audience to)
{
    struct mirror_channel *mc = &m->channels[channel];
    if (m->structure_stale && !rows_fit(mc, &live_rig(live)->channels[channel]) &&
        !rebuild_rows(m, channel, live, to))
        return false;
    for (size_t i = 0; i < mc->n_rows; i++) {
        if (!m->structure_stale && !mc->rows[i].stale)
            continue;
        compare_row(&mc->rows[i], live, (struct path){ channel, (int)i - 1 }, false, to);
        mc->rows[i].stale = false;
        mc->owes[DEBT_CHANGES] |= mc->rows[i].owes[DEBT_CHANGES];
    }
    mc->stale = false;
    return true;
}

/* Done late, in one go, so that subscribers can keep their place in the list while they are being served. */
static void drop_told_removals(struct mirror *m)
{
    size_t kept = 0;
    for (size_t i = 0; i < m->n_removals; i++)
        if (m->removals[i].owes)
            m->removals[kept++] = m->removals[i];
    m->n_removals = kept;
}

bool mirror_update(struct mirror *m, const struct live *live, audience to)
{
    drop_told_removals(m);
    if (m->structure_stale && !channels_fit(m, live_rig(live)) && !rebuild_channels(m, live_rig(live), to))
        return false;
    for (size_t i = 0; i < m->n_channels; i++)
        if ((m->structure_stale || m->channels[i].stale) && !update_channel(m, i, live, to))
            return false;
    m->structure_stale = false;
    return true;
}

void mirror_owe_state(struct mirror *m, audience to)
{
    for (size_t i = 0; i < m->n_channels; i++) {
        struct mirror_channel *mc = &m->channels[i];
        mc->owes[DEBT_STATE] |= to;
        for (size_t k = 0; k < mc->n_rows; k++)
            mc->rows[k].owes[DEBT_STATE] |= to;
    }
}

static void forgive_row(struct row *row, audience gone)
{
    for (size_t i = 0; row->owes[DEBT_CHANGES] & gone && i < ROW_VALUES; i++) {
        row->cells[i].owes_value &= ~gone;
        row->cells[i].owes_position &= ~gone;
    }
    for (size_t debt = 0; debt < N_DEBTS; debt++)
        row->owes[debt] &= ~gone;
}

void mirror_forgive(struct mirror *m, audience gone)
{
    for (size_t i = 0; i < m->n_removals; i++)
        m->removals[i].owes &= ~gone;
    for (size_t i = 0; i < m->n_channels; i++) {
        struct mirror_channel *mc = &m->channels[i];
        for (size_t k = 0; (mc->owes[DEBT_CHANGES] | mc->owes[DEBT_STATE]) & gone && k < mc->n_rows; k++)
            forgive_row(&mc->rows[k], gone);
        for (size_t debt = 0; debt < N_DEBTS; debt++)
            mc->owes[debt] &= ~gone;
    }
}
