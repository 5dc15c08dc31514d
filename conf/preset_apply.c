/* conf/preset_apply.c: a preset laid over a rig. */
#include "conf/preset.h"
#include "conf/text.h"

#include <stdlib.h>
#include <string.h>

enum { LIST_SIZE = 400 };

struct mapping {
    const struct rig *preset;
    const char *targets[MAX_CHANNELS]; /* The rig's name for each of the preset's channels. */
    bool renames;
};

static void list_name(char list[LIST_SIZE], const char *name)
{
    size_t used = strlen(list);
    if (used + 2 * NAME_SIZE < LIST_SIZE)
        snprintf(list + used, LIST_SIZE - used, "%s%s", used ? ", " : "", name);
    else if (list[used - 1] != '.')
        snprintf(list + used, LIST_SIZE - used, ", ...");
}

static void list_channels(char list[LIST_SIZE], const struct rig *rig)
{
    *list = '\0';
    for (size_t i = 0; i < rig->n_channels; i++)
        list_name(list, rig->channels[i].name);
}

static bool map_channels(struct mapping *map, const struct rig *rig, const char *const *as, size_t n_as,
                         struct error *err)
{
    const struct rig *preset = map->preset;
    char missing[LIST_SIZE] = "", names[LIST_SIZE];
    if (preset->n_channels == 0)
        return error_set(err, "the preset has no channels");
    if (n_as > 0 && n_as != preset->n_channels) {
        list_channels(names, preset);
        return error_set(err, "--as needs one name for each of the preset's channels (%s), and has %zu",
                         names, n_as);
    }
    bool taken[MAX_CHANNELS] = { false };
    for (size_t i = 0; i < preset->n_channels; i++) {
        const char *name = map->targets[i] = n_as ? as[i] : preset->channels[i].name;
        const struct channel *c = rig_find_channel(rig, name);
        if (!c)
            list_name(missing, name);
        else if (taken[c - rig->channels])
            return error_set(err, "--as names \"%s\" twice", name);
        else
            taken[c - rig->channels] = true;
    }
    list_channels(names, rig);
    return !*missing ||
           error_set(err, "the rig has no channel %s (it has %s)%s", missing, *names ? names : "none",
                     n_as ? "" : "; map the preset's channels to it with --as");
}

/* Rewrites the channel names that v holds. One that is not the preset's own is the rig's, and stays. */
static bool rename_within(const struct mapping *map, const struct param *p, struct value *v)
{
    if (!map->renames || !v->text || (p->kind != PARAM_CHANNEL && p->kind != PARAM_CHANNELS))
        return true;
    char *text = NULL, name[NAME_SIZE];
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return false;
    const char *cursor = v->text;
    for (const char *joint = ""; names_next(&cursor, name, sizeof name); joint = ", ") {
        const struct channel *own = rig_find_channel(map->preset, name);
        fprintf(out, "%s%s", joint, own ? map->targets[own - map->preset->channels] : name);
    }
    free(v->text);
    v->text = text_close_stream(out, &text);
    return v->text;
}

static bool rename_channel(const struct mapping *map, struct channel *c)
{
    bool ok = true;
    for (size_t key = 0; ok && key < N_CHANNEL_KEYS; key++)
        ok = rename_within(map, &channel_params[key], &c->keys[key]);
    for (size_t k = 0; ok && map->renames && k < c->n_stages; k++) {
        struct stage *s = &c->stages[k];
        design_drop(s->design); /* It may hold a channel's name. */
        s->design = NULL;
        for (size_t i = 0; ok && i < s->type->n_params; i++)
            ok = rename_within(map, &s->type->params[i], &s->values[i]);
    }
    return ok;
}

static bool lay_over(const struct mapping *map, struct channel *c, const struct channel *from)
{
    struct channel fresh;
    bool ok = channel_copy(&fresh, from) && rename_channel(map, &fresh);
    for (size_t key = 0; ok && key < N_CHANNEL_KEYS; key++)
        if (!fresh.keys[key].given && key != KEY_INVERT)
            ok = value_copy(&fresh.keys[key], &c->keys[key]);
    if (!ok) {
        channel_clear(&fresh);
        return false;
    }
    memcpy(fresh.name, c->name, sizeof fresh.name);
    channel_clear(c);
    *c = fresh;
    return true;
}

bool preset_apply(struct rig *rig, const struct rig *preset, const char *const *as, size_t n_as,
                  struct error *err)
{
    struct mapping map = { .preset = preset, .renames = n_as > 0 };
    struct rig next;
    if (!map_channels(&map, rig, as, n_as, err))
        return false;
    bool ok = rig_copy(&next, rig);
    for (size_t i = 0; ok && i < preset->n_channels; i++)
        ok = lay_over(&map, rig_find_channel(&next, map.targets[i]), &preset->channels[i]);
    if (ok ? !rig_check(&next, err) : !error_no_memory(err)) {
        rig_clear(&next);
        return false;
    }
    rig_reuse_designs(&next, rig);
    rig_clear(rig);
    *rig = next;
    return true;
}
