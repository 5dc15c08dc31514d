#include "daemon/web/describe.h"

#include "conf/fader.h"
#include "conf/touchosc.h"
#include "conf/value.h"
#include "daemon/presets.h"
#include "daemon/web/json.h"

#include <math.h>
#include <stdlib.h>

static cJSON *describe_param(const struct param *p)
{
    static const char *const controls[] = { [PARAM_NUMBER] = "fader",
                                            [PARAM_WHOLE] = "fader",
                                            [PARAM_SWITCH] = "switch",
                                            [PARAM_CHOICE] = "choice" };
    cJSON *json = cJSON_CreateObject();
    cJSON_AddStringToObject(json, "name", p->name);
    cJSON_AddStringToObject(json, "help", p->help);
    cJSON_AddStringToObject(json, "control", param_is_numeric(p) ? controls[p->kind] : "text");
    cJSON_AddStringToObject(json, "unit", param_unit_name(p->unit));
    cJSON_AddBoolToObject(json, "required", p->required);
    cJSON_AddBoolToObject(json, "whole", p->kind == PARAM_WHOLE);
    cJSON_AddNumberToObject(json, "span", p->fader_max - p->fader_min);
    cJSON_AddNumberToObject(json, "fineStep", touchosc_fine_step(p));
    char initial[VALUE_LABEL_SIZE] = "";
    if (param_is_numeric(p) && !p->required)
        value_label(p, &(struct value){ p->initial }, initial);
    cJSON_AddStringToObject(json, "initial", initial);
    cJSON *choices = cJSON_AddArrayToObject(json, "choices");
    for (size_t i = 0; p->choices && p->choices[i]; i++)
        json_append(choices, cJSON_CreateString(p->choices[i]));
    return json;
}

cJSON *describe_types(void)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddStringToObject(json, "version", ALLPASS_VERSION);
    cJSON *keys = cJSON_AddArrayToObject(json, "keys"), *types = cJSON_AddArrayToObject(json, "stages");
    for (size_t key = 0; key < N_CHANNEL_KEYS; key++)
        json_append(keys, describe_param(&channel_params[key]));
    for (size_t i = 0; i < n_stage_types; i++) {
        cJSON *type = json_append(types, cJSON_CreateObject());
        cJSON_AddStringToObject(type, "name", stage_types[i]->name);
        cJSON_AddStringToObject(type, "help", stage_types[i]->help);
        cJSON *params = cJSON_AddArrayToObject(type, "params");
        for (size_t k = 0; k < stage_n_params(stage_types[i]); k++)
            json_append(params, describe_param(stage_param(stage_types[i], k)));
    }
    return json;
}

static void append_name(void *array, const char *name)
{
    json_append(array, cJSON_CreateString(name));
}

cJSON *describe_presets(struct live *live)
{
    cJSON *names = cJSON_CreateArray();
    presets_list(live, append_name, names);
    return names;
}

static void append_pair(void *array, const char *first, const char *second)
{
    json_append(array, cJSON_CreateStringArray((const char *const[]){ first, second }, 2));
}

cJSON *describe_status(struct live *live)
{
    cJSON *lines = cJSON_CreateArray();
    live_status(live, append_pair, lines);
    return lines;
}

cJSON *describe_rig(const struct live *live)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddStringToObject(json, "name", live_config(live)->settings.name);
    cJSON *channels = cJSON_AddArrayToObject(json, "channels");
    for (size_t i = 0; i < live_rig(live)->n_channels; i++) {
        const struct channel *c = &live_rig(live)->channels[i];
        append_pair(channels, c->name, c->keys[KEY_LABEL].text ? c->keys[KEY_LABEL].text : c->name);
    }
    return json;
}

static cJSON *describe_value(const struct live *live, struct path path)
{
    const struct rig *rig = live_rig(live);
    const struct param *p = path_param(rig, path);
    cJSON *json = cJSON_CreateObject();
    if (!param_is_numeric(p)) {
        char *text = value_format(p, path_value(rig, path));
        cJSON_AddStringToObject(json, "text", text ? text : "");
        free(text);
        return json;
    }
    char label[VALUE_LABEL_SIZE];
    value_label(p, path_value(rig, path), label);
    cJSON_AddStringToObject(json, "text", label);
    cJSON_AddNumberToObject(json, "position", fader_position(rig, path, live_rate(live)));
    return json;
}

/* The values of the keys, or of one stage's parameters. */
static cJSON *describe_values(const struct live *live, const struct channel *c, int stage, size_t n)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddStringToObject(json, "channel", c->name);
    cJSON *values = cJSON_AddArrayToObject(json, "values");
    for (struct path path = { (size_t)(c - live_rig(live)->channels), stage }; path.index < n; path.index++)
        json_append(values, describe_value(live, path));
    return json;
}

cJSON *describe_channel(const struct live *live, const struct channel *c)
{
    cJSON *json = describe_values(live, c, NO_STAGE, N_CHANNEL_KEYS);
    cJSON *stages = cJSON_AddArrayToObject(json, "stages");
    for (size_t i = 0; i < c->n_stages; i++)
        append_pair(stages, c->stages[i].name, c->stages[i].type->name);
    return json;
}

cJSON *describe_stage(const struct live *live, const struct channel *c, size_t index)
{
    const struct stage *s = &c->stages[index];
    cJSON *json = describe_values(live, c, (int)index, stage_n_params(s->type));
    cJSON_AddStringToObject(json, "name", s->name);
    cJSON_AddStringToObject(json, "type", s->type->name);
    cJSON_AddStringToObject(json, "note", s->design ? s->design->note : "waiting for its design");
    cJSON_AddBoolToObject(json, "warning", !s->design || s->design->note_is_warning);
    return json;
}

static double tenths_of_db(float peak)
{
    return round(200 * log10(fmax(peak, 1e-6))) / 10;
}

cJSON *describe_meter(const struct live *live, const struct channel *c)
{
    const struct engine_meter m = live_meter(live, c);
    cJSON *json = cJSON_CreateObject();
    cJSON_AddStringToObject(json, "channel", c->name);
    cJSON_AddNumberToObject(json, "inDb", tenths_of_db(m.peak_in));
    cJSON_AddNumberToObject(json, "outDb", tenths_of_db(m.peak_out));
    cJSON_AddNumberToObject(json, "clipped", m.clipped);
    return json;
}
