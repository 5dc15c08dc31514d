/* dsp/rig_links.c: the names by which channels refer to each other (`sum`, `track`, `cv`), and their cycles.
 */
#include "dsp/rig.h"

#include <stdio.h>
#include <string.h>

/* A hash table of channels by name, which keeps a check linear in the size of the rig. */
struct index {
    const struct rig *rig;
    uint16_t slots[2 * MAX_CHANNELS]; /* A channel's index plus 1, or 0. */
};

static size_t slot_of(const struct index *index, const char *name)
{
    size_t hash = 0;
    for (const char *s = name; *s; s++)
        hash = hash * 31 + (unsigned char)*s;
    for (;; hash++) {
        size_t slot = hash % COUNT(index->slots), held = index->slots[slot];
        if (!held || strcmp(index->rig->channels[held - 1].name, name) == 0)
            return slot;
    }
}

static void index_init(struct index *index, const struct rig *rig)
{
    *index = (struct index){ .rig = rig };
    for (size_t i = 0; i < rig->n_channels && i < MAX_CHANNELS; i++)
        index->slots[slot_of(index, rig->channels[i].name)] = (uint16_t)(i + 1);
}

static int index_find(const struct index *index, const char *name)
{
    return index->slots[slot_of(index, name)] - 1;
}

size_t rig_sum_sources(const struct rig *rig, const struct channel *c, size_t sources[MAX_CHANNELS])
{
    const char *cursor = c->keys[KEY_SUM].text;
    if (!cursor)
        return 0;
    struct index index;
    index_init(&index, rig);
    size_t n = 0;
    for (char name[NAME_SIZE]; n < MAX_CHANNELS && names_next(&cursor, name, sizeof name);) {
        int found = index_find(&index, name);
        if (found >= 0)
            sources[n++] = (size_t)found;
    }
    return n;
}

/* Each channel is three nodes of one graph. Its input needs the outputs that it sums. Its output needs its
 * own input, and those of its `cv` channels. Its timing needs that of the channel it tracks. */
enum part { PART_INPUT, PART_OUTPUT, PART_TIMING, N_PARTS };
enum mark { UNSEEN, ON_TRAIL, DONE };

struct walk {
    struct index index;
    uint8_t marks[MAX_CHANNELS][N_PARTS];
    uint16_t trail[2 * MAX_CHANNELS];
    size_t depth;
    uint32_t *line;
    struct error *err;
};

static void write_cycle(const struct walk *w, size_t channel)
{
    const struct channel *channels = w->index.rig->channels;
    char names[400] = "";
    size_t from = 0, used = 0;
    while (w->trail[from] != channel)
        from++;
    for (size_t i = from; i < w->depth && used < sizeof names; i++)
        if (i == from || (w->trail[i] != w->trail[i - 1] && w->trail[i] != channel))
            used += (size_t)snprintf(names + used, sizeof names - used, "%s -> ", channels[w->trail[i]].name);
    error_write(w->err, "this makes a cycle: %s%s", names, channels[channel].name);
}

static bool visit(struct walk *w, size_t channel, enum part part);

/* Visits that part of every channel that v names. `s` is the stage that v belongs to, or NULL for a key. */
static bool follow(struct walk *w, const struct channel *c, const struct stage *s, const struct param *p,
                   const struct value *v, enum part part)
{
    bool named[MAX_CHANNELS] = { false };
    const char *cursor = v->text;
    for (char name[NAME_SIZE]; names_next(&cursor, name, sizeof name);) {
        int found = index_find(&w->index, name);
        if (found < 0)
            rig_write_unknown_channel(w->index.rig, name, w->err);
        else if (named[found])
            error_write(w->err, "\"%s\" is named twice", name);
        else if (w->marks[found][part] == ON_TRAIL)
            write_cycle(w, (size_t)found);
        else if (visit(w, (size_t)found, part)) {
            named[found] = true;
            continue;
        } else
            return false;
        *w->line = s ? s->line : v->line;
        return error_at(w->err, "%s/%s%s%s", c->name, s ? s->name : "", s ? "/" : "", p->name);
    }
    return true;
}

static bool follow_stages(struct walk *w, const struct channel *c)
{
    for (size_t k = 0; k < c->n_stages; k++) {
        const struct stage *s = &c->stages[k];
        for (size_t i = 0; i < s->type->n_params; i++)
            if (s->type->params[i].kind == PARAM_CHANNEL &&
                !follow(w, c, s, &s->type->params[i], &s->values[i], PART_INPUT))
                return false;
    }
    return true;
}

static bool visit(struct walk *w, size_t channel, enum part part)
{
    const struct channel *c = &w->index.rig->channels[channel];
    if (w->marks[channel][part] == DONE)
        return true;
    if (w->marks[channel][part] == ON_TRAIL) { /* Its own output came round to its input. */
        *w->line = c->keys[KEY_SUM].line;
        write_cycle(w, channel);
        return error_at(w->err, "%s/%s", c->name, channel_params[KEY_SUM].name);
    }
    w->marks[channel][part] = ON_TRAIL;
    w->trail[w->depth++] = (uint16_t)channel;
    bool ok;
    if (part == PART_INPUT)
        ok = follow(w, c, NULL, &channel_params[KEY_SUM], &c->keys[KEY_SUM], PART_OUTPUT);
    else if (part == PART_OUTPUT)
        ok = visit(w, channel, PART_INPUT) && follow_stages(w, c);
    else
        ok = follow(w, c, NULL, &channel_params[KEY_TRACK], &c->keys[KEY_TRACK], PART_TIMING);
    w->depth--;
    w->marks[channel][part] = DONE;
    return ok;
}

bool rig_check_lines(const struct rig *rig, uint32_t *line, struct error *err)
{
    *line = 0;
    if (rig->n_channels > MAX_CHANNELS)
        return error_set(err, "too many channels: the limit is %d", MAX_CHANNELS);
    struct walk w = { .line = line, .err = err };
    index_init(&w.index, rig);
    for (size_t i = 0; i < rig->n_channels; i++)
        if (!visit(&w, i, PART_OUTPUT) || !visit(&w, i, PART_TIMING))
            return false;
    return true;
}

bool rig_check(const struct rig *rig, struct error *err)
{
    uint32_t line;
    return rig_check_lines(rig, &line, err);
}
