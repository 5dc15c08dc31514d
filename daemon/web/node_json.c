/* A node's attributes, by the names and rules of the OSCQuery proposal. */
#include "conf/fader.h"
#include "conf/value.h"
#include "daemon/web/json.h"
#include "daemon/web/node.h"

#include <stdlib.h>

static const char *const space_help[N_SPACES] = {
    "Values in their own units",
    "Values as fader positions from 0 to 1",
    "Adds to a value",
    "Values as text",
};

enum access { ACCESS_NONE, ACCESS_READ, ACCESS_WRITE, ACCESS_BOTH };

static char type_of(const struct node *node)
{
    if (node->space == SPACE_LABEL || !param_is_numeric(node->param))
        return 's';
    return node->space != SPACE_CH || node->param->kind == PARAM_NUMBER ? 'f' : 'i';
}

static cJSON *value_of(const struct live *live, const struct node *node)
{
    const struct rig *rig = live_rig(live);
    if (node->space == SPACE_LABEL) {
        char label[VALUE_LABEL_SIZE];
        value_label(node->param, path_value(rig, node->path), label);
        return cJSON_CreateString(label);
    }
    if (param_is_numeric(node->param))
        return cJSON_CreateNumber(
            (node->space == SPACE_FADER ? fader_position : path_number)(rig, node->path, live_rate(live)));
    char *text = value_format(node->param, path_value(rig, node->path));
    cJSON *value = text ? cJSON_CreateString(text) : NULL;
    free(text);
    return value;
}

/* OSCQuery gives these attributes an entry for each argument. */
static void add_for_argument(cJSON *object, const char *name, cJSON *entry)
{
    json_append(cJSON_AddArrayToObject(object, name), entry);
}

static void add_range(const struct node *node, cJSON *object)
{
    double low = 0, high = 1;
    if (node->space == SPACE_CH)
        param_range(node->param, &low, &high);
    cJSON *range = cJSON_CreateObject();
    cJSON_AddNumberToObject(range, "MIN", low);
    cJSON_AddNumberToObject(range, "MAX", type_of(node) == 'i' && high > INT32_MAX ? INT32_MAX : high);
    if (node->space == SPACE_CH && (node->param->kind == PARAM_CHOICE || node->param->kind == PARAM_SWITCH)) {
        cJSON *values = cJSON_AddArrayToObject(range, "VALS");
        for (int i = 0; i <= (int)high; i++)
            json_append(values, cJSON_CreateNumber(i));
    }
    add_for_argument(object, "RANGE", range);
    /* Out of its range, a value is refused, not clipped. */
    add_for_argument(object, "CLIPMODE", cJSON_CreateString(node->space == SPACE_FADER ? "both" : "none"));
}

static void add_description(const struct node *node, cJSON *object)
{
    const struct param *p = node->param;
    char text[512];
    size_t used = (size_t)snprintf(text, sizeof text, "%s", p->help);
    for (size_t i = 0; node->space == SPACE_CH && p->choices && p->choices[i] && used < sizeof text; i++)
        used +=
            (size_t)snprintf(text + used, sizeof text - used, "%s%zu %s", i ? ", " : ": ", i, p->choices[i]);
    cJSON_AddStringToObject(object, "DESCRIPTION", text);
}

static void add_value(const struct live *live, const struct node *node, cJSON *object)
{
    static const enum access access[N_SPACES] = { ACCESS_BOTH, ACCESS_BOTH, ACCESS_WRITE, ACCESS_READ };
    /* OSCQuery's own list of units ends at the angle. */
    static const char *const units[] = {
        [UNIT_HZ] = "time.hz",
        [UNIT_MS] = "time.ms",
        [UNIT_DB] = "gain.db",
        [UNIT_DEGREE] = "angle.degree",
        [UNIT_OHM] = "resistance.ohm",
        [UNIT_HENRY] = "inductance.henry",
        [UNIT_FARAD] = "capacitance.farad",
    };
    const char type[] = { type_of(node), '\0' };
    add_description(node, object);
    cJSON_AddNumberToObject(object, "ACCESS", access[node->space]);
    cJSON_AddStringToObject(object, "TYPE", type);
    if (node_has_value(node))
        add_for_argument(object, "VALUE", value_of(live, node));
    if (node_has_value(node) && *type != 's')
        add_range(node, object);
    if (*type != 's' && node->space != SPACE_FADER && units[node->param->unit])
        add_for_argument(object, "UNIT", cJSON_CreateString(units[node->param->unit]));
}

static const char *container_help(const struct node *node)
{
    if (node->stage)
        return node->stage->type->help;
    if (!node->channel)
        return space_help[node->space];
    return node->channel->keys[KEY_LABEL].text ? node->channel->keys[KEY_LABEL].text : node->channel->name;
}

cJSON *node_attributes(const struct live *live, const struct node *node)
{
    const struct node_method *m = node->method;
    cJSON *object = cJSON_CreateObject();
    cJSON_AddStringToObject(object, "FULL_PATH", node->address);
    if (node->stage)
        json_append(cJSON_AddArrayToObject(object, "TAGS"), cJSON_CreateString(node->stage->type->name));
    if (node->param) {
        add_value(live, node, object);
        return object;
    }
    const bool is_method = m && m->type;
    cJSON_AddStringToObject(object, "DESCRIPTION", m ? m->help : container_help(node));
    cJSON_AddNumberToObject(object, "ACCESS",
                            !is_method   ? ACCESS_NONE
                            : m->is_sent ? ACCESS_READ
                                         : ACCESS_WRITE);
    if (is_method)
        cJSON_AddStringToObject(object, "TYPE", m->type);
    return object;
}
