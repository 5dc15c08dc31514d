#include "conf/path.h"

#include "conf/value.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

static bool resolve_in_stage(const struct channel *c, const char *stage, const char *param, struct path *path,
                             struct error *err)
{
    const struct stage *s = channel_find_stage(c, stage);
    int index = s ? stage_param_find(s->type, param) : -1;
    if (index < 0) {
        if (err && s)
            stage_write_unknown_param(s->type, param, err);
        else if (err)
            channel_write_unknown_stage(c, stage, err);
        return false;
    }
    path->stage = (int)(s - c->stages);
    path->index = (size_t)index;
    return true;
}

static bool resolve_key(const struct channel *c, const char *key, struct path *path, struct error *err)
{
    int index = channel_key_find(key);
    if (index < 0) {
        const struct stage *s = channel_find_stage(c, key);
        if (s)
            return error_set(err, "%s/%s is a stage; add a parameter, such as /%s", c->name, key,
                             s->type->params[0].name);
        if (err)
            channel_write_unknown_key(key, err);
        return false;
    }
    path->stage = NO_STAGE;
    path->index = (size_t)index;
    return true;
}

bool path_resolve(const struct rig *rig, const char *text, struct path *path, struct error *err)
{
    char copy[2 * PATH_TEXT_SIZE], *rest = copy;
    bool fits = snprintf(copy, sizeof copy, "%s", text) < (int)sizeof copy;
    const char *channel = strsep(&rest, "/"), *second = strsep(&rest, "/"), *third = strsep(&rest, "/");
    if (!fits || !second || rest)
        return error_set(err, "\"%.100s\" is not a path; use CHANNEL/KEY or CHANNEL/STAGE/PARAMETER", text);
    const struct channel *c = rig_find_channel(rig, channel);
    if (!c) {
        if (err)
            rig_write_unknown_channel(rig, channel, err);
        return false;
    }
    path->channel = (size_t)(c - rig->channels);
    return third ? resolve_in_stage(c, second, third, path, err) : resolve_key(c, second, path, err);
}

void path_format(const struct rig *rig, struct path path, char text[PATH_TEXT_SIZE])
{
    const struct channel *c = &rig->channels[path.channel];
    text = stpcpy(stpcpy(text, c->name), "/");
    if (path.stage != NO_STAGE)
        text = stpcpy(stpcpy(text, c->stages[path.stage].name), "/");
    snprintf(text, NAME_SIZE, "%s", path_param(rig, path)->name);
}

struct path path_first(void)
{
    return (struct path){ .stage = NO_STAGE };
}

bool path_exists(const struct rig *rig, struct path path)
{
    return path.channel < rig->n_channels;
}

void path_next(const struct rig *rig, struct path *path)
{
    const struct channel *c = &rig->channels[path->channel];
    size_t n = path->stage == NO_STAGE ? N_CHANNEL_KEYS : stage_n_params(c->stages[path->stage].type);
    if (++path->index < n)
        return;
    path->index = 0;
    if (++path->stage < (int)c->n_stages)
        return;
    path->stage = NO_STAGE;
    path->channel++;
}

const struct param *path_param(const struct rig *rig, struct path path)
{
    if (path.stage == NO_STAGE)
        return &channel_params[path.index];
    return stage_param(rig->channels[path.channel].stages[path.stage].type, path.index);
}

const struct value *path_value(const struct rig *rig, struct path path)
{
    const struct channel *c = &rig->channels[path.channel];
    return path.stage == NO_STAGE ? &c->keys[path.index] : &c->stages[path.stage].values[path.index];
}

double path_number(const struct rig *rig, struct path path, double rate_hz)
{
    return value_number(path_value(rig, path), rate_hz);
}

static bool names_channels(const struct param *p)
{
    return p->kind == PARAM_CHANNEL || p->kind == PARAM_CHANNELS;
}

static bool set_key(struct rig *rig, struct path path, const struct value *v, struct error *err)
{
    struct channel *c = &rig->channels[path.channel];
    struct value before;
    if (!value_copy(&before, &c->keys[path.index]))
        return error_no_memory(err);
    bool ok = channel_set(c, (enum channel_key)path.index, v, err) &&
              (!names_channels(path_param(rig, path)) || rig_check(rig, err));
    value_clear(ok ? &before : &c->keys[path.index]);
    if (!ok)
        c->keys[path.index] = before;
    return ok;
}

/* With no value, it leaves the parameter out. */
static bool set_param(struct rig *rig, struct path path, const struct value *v, double rate_hz,
                      struct error *err)
{
    struct stage *s = &rig->channels[path.channel].stages[path.stage], before;
    if (!stage_copy(&before, s))
        return error_no_memory(err);
    if (!v)
        stage_unset(s, path.index);
    bool ok = (!v || stage_set(s, path.index, v, rate_hz, err)) &&
              (s->design || stage_check(s, rate_hz, err)) &&
              (!names_channels(path_param(rig, path)) || rig_check(rig, err));
    stage_clear(ok ? &before : s);
    if (!ok)
        *s = before;
    return ok;
}

bool path_set(struct rig *rig, struct path path, const struct value *v, double rate_hz, struct error *err)
{
    return path.stage == NO_STAGE ? set_key(rig, path, v, err) : set_param(rig, path, v, rate_hz, err);
}

bool path_set_number(struct rig *rig, struct path path, double number, double rate_hz, struct error *err)
{
    struct value v;
    return value_from_number(path_param(rig, path), number, &v, err) && path_set(rig, path, &v, rate_hz, err);
}

/* Whether the text takes away an optional part or a link. A channel may be called none, and then it is meant.
 */
static bool says_none(const struct rig *rig, const struct param *p, const char *text)
{
    return strcasecmp(text, "none") == 0 &&
           (p->may_be_absent || (names_channels(p) && !rig_find_channel(rig, text)));
}

bool path_set_text(struct rig *rig, struct path path, const char *text, double rate_hz, struct error *err)
{
    const struct param *p = path_param(rig, path);
    if (says_none(rig, p, text))
        return path.stage != NO_STAGE ? set_param(rig, path, NULL, rate_hz, err)
                                      : path_set(rig, path, &(struct value){ 0 }, rate_hz, err);
    struct value v;
    bool ok = value_parse(p, text, &v, err) && path_set(rig, path, &v, rate_hz, err);
    value_clear(&v);
    return ok;
}
