#include "daemon/web/node.h"

#include "daemon/presets.h"

#include <stdlib.h>
#include <string.h>

const char *const space_names[N_SPACES] = { "ch", "fader", "nudge", "label" };

#define PRESET_LOAD "/preset/load"

static const struct node_method methods[] = {
    { "/", NULL, "allpassd" },
    { "/preset", NULL, "Presets" },
    { PRESET_LOAD, "s", "Loads the preset of this name" },
    { "/preset/save", "s", "Saves the rig as a preset of this name" },
    { "/preset/list", "N", "Asks for the names of the presets" },
    { "/stage", NULL, "Edits a running chain" },
    { "/stage/add", "ss", "Appends a stage: \"CHANNEL/STAGE\", \"TYPE key=value ...\"" },
    { "/stage/remove", "s", "Removes the stage \"CHANNEL/STAGE\"" },
    { "/stage/types", "N", "Asks for the stage types and their parameters" },
    { "/rig", NULL, "The whole rig" },
    { "/rig/list", "N", "Asks for the rig as a table" },
    { "/rig/dump", "N", "Asks for the rig as a config file" },
    { "/rig/paths", "N", "Asks for the path of every value" },
    { "/align", "ss", "Listens to two channels' inputs, then aligns their outputs" },
    { "/align/report", "N", "Asks for the last alignment, as JSON" },
    { "/meter", "N", "Asks for levels and correlation" },
    { "/status", "N", "Asks how the daemon is doing" },
    { "/subscribe", "i", "Sends the whole state, then every change, to this port" },
    { "/unsubscribe", "i", "Ends the subscription of this port" },
    { "/refresh", "N", "Sends the whole state again" },
    { "/watch", "N", "Sends each change as text, for 30 s" },
    { "/error", "ss", "The address of a message that was refused, and the reason", true },
};

static const struct node_method preset_button = { PRESET_LOAD "/", "N", "Loads this preset" };

static bool is_in_space(enum space space, const struct param *p)
{
    return space == SPACE_CH || space == SPACE_LABEL || param_is_numeric(p);
}

/* Copies the part after the slash at *cursor, and moves past it. false if it can be no name. */
static bool take_part(const char **cursor, char part[NAME_SIZE])
{
    if (**cursor != '/')
        return false;
    const size_t length = strcspn(*cursor + 1, "/");
    if (length >= NAME_SIZE)
        return false;
    memcpy(part, *cursor + 1, length);
    part[length] = '\0';
    *cursor += length + 1;
    return true;
}

static void set_param(struct node *n, const struct param *p, const char *name, int stage, int index)
{
    n->param = p && strcmp(p->name, name) == 0 && is_in_space(n->space, p) ? p : NULL;
    n->path.stage = stage;
    n->path.index = (size_t)index;
}

static bool find_in_rig(const struct rig *rig, const char *rest, struct node *n)
{
    char name[NAME_SIZE];
    if (!*rest)
        return true;
    if (!take_part(&rest, name) || !(n->channel = rig_find_channel(rig, name)))
        return false;
    n->path.channel = (size_t)(n->channel - rig->channels);
    if (!*rest)
        return true;
    if (!take_part(&rest, name))
        return false;
    const struct stage *s = channel_find_stage(n->channel, name);
    if (!*rest) {
        const int key = channel_key_find(name);
        set_param(n, key < 0 ? NULL : &channel_params[key], name, NO_STAGE, key);
        n->stage = s;
        return n->param || s;
    }
    if (!s || !take_part(&rest, name) || *rest)
        return false;
    const int index = stage_param_find(s->type, name);
    set_param(n, index < 0 ? NULL : stage_param(s->type, (size_t)index), name, (int)(s - n->channel->stages),
              index);
    return n->param != NULL;
}

bool node_find(const struct live *live, const char *address, struct node *node)
{
    *node = (struct node){ 0 };
    if (strlen(address) >= sizeof node->address)
        return false;
    snprintf(node->address, sizeof node->address, "%s", address);
    char first[NAME_SIZE];
    const char *rest = address;
    if (!take_part(&rest, first))
        return false;
    for (node->space = 0; node->space < N_SPACES; node->space++)
        if (strcmp(first, space_names[node->space]) == 0)
            return find_in_rig(live_rig(live), rest, node);
    for (size_t i = 0; i < COUNT(methods); i++)
        if (strcmp(address, methods[i].address) == 0)
            node->method = &methods[i];
    const size_t prefix = strlen(preset_button.address);
    if (strncmp(address, preset_button.address, prefix) == 0 && name_check(address + prefix, NULL))
        node->method = &preset_button;
    return node->method != NULL;
}

const char *node_preset_name(const struct node *node)
{
    return node->method == &preset_button ? node->address + strlen(preset_button.address) : NULL;
}

/* The last part of the method's address if it lies directly under `parent`, or else NULL. */
static const char *child_name(const char *parent, const struct node_method *m)
{
    const size_t length = parent[1] ? strlen(parent) : 0;
    const char *name = strrchr(m->address, '/') + 1;
    return *name && name == m->address + length + 1 && strncmp(m->address, parent, length) == 0 ? name : NULL;
}

bool node_has_value(const struct node *node)
{
    return node->param && node->space != SPACE_NUDGE;
}

bool node_has_children(const struct node *node)
{
    if (!node->method)
        return !node->param || node->stage;
    for (size_t i = 0; i < COUNT(methods); i++)
        if (child_name(node->address, &methods[i]))
            return true;
    return strcmp(node->address, PRESET_LOAD) == 0;
}

struct gathering {
    struct preset_list list;
    size_t room;
    bool failed;
};

static void gather(void *context, const char *name)
{
    struct gathering *g = context;
    if (g->list.n == g->room) {
        void *names = realloc(g->list.names, (2 * g->room + 16) * sizeof *g->list.names);
        if (!names) {
            g->failed = true;
            return;
        }
        g->list.names = names;
        g->room = 2 * g->room + 16;
    }
    snprintf(g->list.names[g->list.n++], NAME_SIZE, "%s", name);
}

static void gather_methods(struct live *live, const struct node *node, struct gathering *g)
{
    for (size_t i = 0; node->method == &methods[0] && i < N_SPACES; i++)
        gather(g, space_names[i]);
    for (size_t i = 0; i < COUNT(methods); i++)
        if (child_name(node->address, &methods[i]))
            gather(g, child_name(node->address, &methods[i]));
    if (strcmp(node->address, PRESET_LOAD) == 0)
        presets_list(live, gather, g);
}

static void gather_channel(const struct node *node, struct gathering *g)
{
    for (size_t key = 0; key < N_CHANNEL_KEYS; key++)
        if (is_in_space(node->space, &channel_params[key]) &&
            !channel_find_stage(node->channel, channel_params[key].name))
            gather(g, channel_params[key].name);
    for (size_t i = 0; i < node->channel->n_stages; i++)
        gather(g, node->channel->stages[i].name);
}

bool node_children(struct live *live, const struct node *node, struct preset_list *children)
{
    struct gathering g = { 0 };
    if (node->method) {
        gather_methods(live, node, &g);
    } else if (node->stage) {
        for (size_t i = 0; i < stage_n_params(node->stage->type); i++)
            if (is_in_space(node->space, stage_param(node->stage->type, i)))
                gather(&g, stage_param(node->stage->type, i)->name);
    } else if (node->channel) {
        gather_channel(node, &g);
    } else {
        for (size_t i = 0; i < live_rig(live)->n_channels; i++)
            gather(&g, live_rig(live)->channels[i].name);
    }
    if (g.failed)
        free(g.list.names);
    else
        *children = g.list;
    return !g.failed;
}
