#include "daemon/web/query.h"

#include "daemon/presets.h"
#include "daemon/web/json.h"

#include <string.h>

static const char *const required[] = { "FULL_PATH", "CONTENTS", "TYPE" };
static const char *const optional[] = {
    "ACCESS", "VALUE", "RANGE", "DESCRIPTION", "TAGS", "UNIT", "CLIPMODE"
};
static const char *const abilities[] = { "HTML",         "LISTEN",     "IGNORE",
                                         "PATH_CHANGED", "PATH_ADDED", "PATH_REMOVED" };

static bool is_among(const char *word, const char *const *words, size_t n)
{
    for (size_t i = 0; i < n; i++)
        if (strcmp(word, words[i]) == 0)
            return true;
    return false;
}

/* No address is given, which tells a client to use the one by which it reached us. */
static cJSON *host_info(const struct settings *s)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddStringToObject(json, "NAME", s->name);
    cJSON_AddNumberToObject(json, "OSC_PORT", s->listen_port);
    cJSON_AddStringToObject(json, "OSC_TRANSPORT", "UDP");
    cJSON *extensions = cJSON_AddObjectToObject(json, "EXTENSIONS");
    for (size_t i = 0; i < COUNT(optional); i++)
        cJSON_AddTrueToObject(extensions, optional[i]);
    for (size_t i = 0; i < COUNT(abilities); i++)
        cJSON_AddTrueToObject(extensions, abilities[i]);
    return json;
}

static struct query_answer made(char *text, struct tree *tree)
{
    if (!text && !tree)
        return (struct query_answer){ "503 Service Unavailable", "out of memory" };
    return (struct query_answer){ "200 OK", NULL, text, tree };
}

static struct query_answer one_attribute(struct live *live, const struct node *node, const char *attribute)
{
    if (strcmp(attribute, "CONTENTS") == 0 && node_has_children(node))
        return made(NULL, tree_new(live, node->address, true));
    cJSON *all = node_attributes(live, node), *item = cJSON_DetachItemFromObjectCaseSensitive(all, attribute);
    cJSON_Delete(all);
    if (!item)
        return (struct query_answer){ "204 No Content" };
    cJSON *json = cJSON_CreateObject();
    if (!cJSON_AddItemToObject(json, attribute, item))
        cJSON_Delete(item);
    return made(json_finish(json), NULL);
}

struct search {
    const char *name;
    bool found;
};

static void compare_name(void *context, const char *name)
{
    struct search *s = context;
    s->found |= strcmp(name, s->name) == 0;
}

static bool exists(struct live *live, const char *path, struct node *node)
{
    char address[ADDRESS_SIZE + 1];
    const size_t length = strlen(path);
    snprintf(address, sizeof address, "%.*s", (int)length - (length > 1 && path[length - 1] == '/'), path);
    if (!node_find(live, address, node))
        return false;
    struct search search = { node_preset_name(node) };
    if (search.name)
        presets_list(live, compare_name, &search);
    return !search.name || search.found;
}

struct query_answer query_answer(struct live *live, const char *path, const char *attribute)
{
    struct node node;
    if (strcmp(attribute, "HOST_INFO") == 0)
        return made(json_finish(host_info(&live_config(live)->settings)), NULL);
    if (!exists(live, path, &node))
        return (struct query_answer){ "404 Not Found", "there is no such OSC address" };
    if (!*attribute)
        return made(NULL, tree_new(live, node.address, false));
    if (is_among(attribute, required, COUNT(required)) || is_among(attribute, optional, COUNT(optional)))
        return one_attribute(live, &node, attribute);
    return (struct query_answer){ "400 Bad Request", "there is no such attribute; ?HOST_INFO lists them" };
}
