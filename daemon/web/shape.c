#include "daemon/web/shape.h"

#include "daemon/web/node.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_DIFFERENCES = 32 };

/* A channel, then its stages. */
struct entry {
    char name[NAME_SIZE];
    const struct stage_type *type; /* NULL for a channel. */
    size_t n_stages;
};

struct shape {
    size_t n;
    struct entry entries[];
};

struct differences {
    size_t n; /* May pass the room in `list`. */
    struct {
        const char *command, *channel, *stage;
    } list[MAX_DIFFERENCES];
};

struct shape *shape_new(const struct rig *rig)
{
    size_t n = rig->n_channels;
    for (size_t i = 0; i < rig->n_channels; i++)
        n += rig->channels[i].n_stages;
    struct shape *shape = calloc(1, sizeof *shape + n * sizeof *shape->entries);
    for (size_t i = 0; shape && i < rig->n_channels; i++) {
        const struct channel *c = &rig->channels[i];
        memcpy(shape->entries[shape->n].name, c->name, NAME_SIZE);
        shape->entries[shape->n++].n_stages = c->n_stages;
        for (size_t k = 0; k < c->n_stages; k++) {
            memcpy(shape->entries[shape->n].name, c->stages[k].name, NAME_SIZE);
            shape->entries[shape->n++].type = c->stages[k].type;
        }
    }
    return shape;
}

static void note(struct differences *d, const char *command, const char *channel, const char *stage)
{
    if (d->n < MAX_DIFFERENCES) {
        d->list[d->n].command = command;
        d->list[d->n].channel = channel;
        d->list[d->n].stage = stage;
    }
    d->n++;
}

static const struct entry *find_channel(const struct shape *shape, const char *name)
{
    for (size_t i = 0; i < shape->n; i += 1 + shape->entries[i].n_stages)
        if (strcmp(shape->entries[i].name, name) == 0)
            return &shape->entries[i];
    return NULL;
}

/* The search starts at `likely`, since most stages stay where they are. */
static bool has_stage(const struct entry *channel, const struct entry *stage, size_t likely)
{
    for (size_t i = 0; i < channel->n_stages; i++) {
        const struct entry *s = &channel[1 + (likely + i) % channel->n_stages];
        if (s->type == stage->type && strcmp(s->name, stage->name) == 0)
            return true;
    }
    return false;
}

/* Notes what `a` has and `b` lacks. */
static void subtract(const struct shape *a, const struct shape *b, const char *command, struct differences *d)
{
    for (size_t i = 0; i < a->n && d->n <= MAX_DIFFERENCES; i += 1 + a->entries[i].n_stages) {
        const struct entry *c = &a->entries[i], *other = find_channel(b, c->name);
        if (!other)
            note(d, command, c->name, NULL);
        for (size_t k = 0; other && k < c->n_stages; k++)
            if (!has_stage(other, &c[1 + k], k))
                note(d, command, c->name, c[1 + k].name);
    }
}

/* Clients know either the precise notices or PATH_CHANGED of the parent, so both are sent. */
static void report(const struct differences *d, shape_notice *notice, void *context)
{
    for (size_t i = 0; i < d->n * N_SPACES; i++) {
        const char *channel = d->list[i / N_SPACES].channel, *stage = d->list[i / N_SPACES].stage;
        char address[ADDRESS_SIZE];
        snprintf(address, sizeof address, "/%s/%s%s%s", space_names[i % N_SPACES], channel, stage ? "/" : "",
                 stage ? stage : "");
        notice(context, d->list[i / N_SPACES].command, address);
        *strrchr(address, '/') = '\0';
        notice(context, "PATH_CHANGED", address);
    }
}

void shape_update(struct shape **shape, const struct rig *rig, shape_notice *notice, void *context)
{
    struct shape *now = shape_new(rig);
    struct differences d = { 0 };
    if (now) {
        subtract(*shape, now, "PATH_REMOVED", &d);
        subtract(now, *shape, "PATH_ADDED", &d);
    }
    if (now && d.n <= MAX_DIFFERENCES)
        report(&d, notice, context);
    else
        notice(context, "PATH_CHANGED", "/");
    if (now) {
        free(*shape);
        *shape = now;
    }
}
