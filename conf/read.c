/* conf/read.c: the config file's lines: sections, keys and stages. */
#include "conf/config.h"
#include "conf/quote.h"
#include "conf/text.h"
#include "conf/value.h"
#include "dsp/suggest.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

struct reader {
    struct config *config;
    enum config_role role;
    double rate_hz;
    uint32_t line;
    bool in_daemon;
    struct channel *channel; /* The section that we are in, or NULL. */
    uint32_t setting_lines[N_SETTINGS];
};

/* Cuts the first word off `text`, and gives the rest. */
static char *split_word(char *text)
{
    char *end = text;
    while (*end && !text_space_length(end))
        end++;
    char *rest = end + text_space_length(end);
    *end = '\0';
    return rest;
}

static bool read_comment(const char *line, struct error *err)
{
    if (!text_take(&line, "# allpassd format "))
        return true;
    unsigned long format = strtoul(line, NULL, 10);
    return format <= CONFIG_FORMAT ||
           error_set(err, "a later allpassd wrote this file in format %lu; this one reads up to %d", format,
                     CONFIG_FORMAT);
}

static bool read_section(struct reader *r, char *line, struct error *err)
{
    char *end = strchr(line, ']');
    if (!end)
        return error_set(err, "the ] is missing");
    *end = '\0';
    const char *after = text_trim(end + 1);
    if (*after && *after != '#' && *after != ';')
        return error_set(err, "\"%.40s\" follows the ]; give it a line of its own", after);

    char *kind = text_trim(line + 1), *name = split_word(kind);
    r->channel = NULL;
    r->in_daemon = strcasecmp(kind, "daemon") == 0;
    if (r->in_daemon)
        return !*name || error_set(err, "[daemon] takes no name here; use the key `name`");
    if (strcasecmp(kind, "channel") != 0) {
        struct suggestion s = { .typed = kind };
        suggest_offer(&s, "daemon");
        suggest_offer(&s, "channel");
        return s.best ? suggest_error(&s, "section", err)
                      : error_set(err, "unknown section \"%.60s\" (use [daemon] or [channel NAME])", kind);
    }
    if (!quote_take_rest(name, true, &name, err))
        return false;
    r->channel = rig_add_channel(&r->config->rig, name, err);
    return r->channel;
}

static bool refuse_second(const char *key, uint32_t first_line, struct error *err)
{
    return error_set(err, "%s is given twice; the first is on line %u", key, first_line);
}

static bool read_setting(struct reader *r, const char *name, char *text, struct error *err)
{
    int key = settings_key_find(name, err);
    if (key < 0)
        return channel_key_find(name) < 0 ? false : error_set(err, "%s belongs under [channel NAME]", name);
    if (r->setting_lines[key])
        return refuse_second(name, r->setting_lines[key], err);
    r->setting_lines[key] = r->line;
    return quote_take_rest(text, key == SETTING_PRESETS || key == SETTING_ALLOW, &text, err) &&
           settings_set(&r->config->settings, (enum setting_key)key, text, err);
}

static bool refuse_key(const char *name, const char *text, struct error *err)
{
    if (settings_key_find(name, NULL) >= 0)
        return error_set(err, "%s belongs under [daemon]%s", name,
                         strcasecmp(name, "name") == 0 ? "; a channel has a `label`" : "");
    const struct stage_type *type = stage_type_find(name);
    if (type)
        return error_set(err, "a stage is written as: stage NAME = %s %s=...", type->name,
                         type->params[0].name);
    for (size_t i = 0; i < n_stage_types; i++)
        if (strncasecmp(text, stage_types[i]->name, strlen(stage_types[i]->name)) == 0 && strchr(text, '='))
            return error_set(err, "unknown key \"%.60s\" (a stage is written as: stage NAME = %.60s)", name,
                             text);
    channel_write_unknown_key(name, err);
    return false;
}

static bool read_key(struct reader *r, const char *name, char *text, struct error *err)
{
    int key = channel_key_find(name);
    if (key < 0)
        return refuse_key(name, text, err);
    const struct param *p = &channel_params[key];
    if (r->channel->keys[key].given)
        return refuse_second(p->name, r->channel->keys[key].line, err);
    struct value v;
    if (!quote_take_rest(text, p->kind == PARAM_TEXT || p->kind == PARAM_PORTS, &text, err) ||
        !value_parse(p, text, &v, err))
        return false;
    v.line = r->line;
    bool ok = channel_set(r->channel, (enum channel_key)key, &v, err);
    value_clear(&v);
    return ok;
}

static bool read_stage(struct reader *r, const char *name, const char *text, struct error *err)
{
    if (!r->channel)
        return error_set(err, "a stage belongs under [channel NAME]");
    if (!*name)
        return error_set(err, "the stage needs a name: stage NAME = %.60s", text);
    struct stage *s = config_add_stage(r->channel, name, text, r->rate_hz, err);
    if (s)
        s->line = r->line;
    return s;
}

static bool read_line(struct reader *r, char *line, struct error *err)
{
    if (!*line || *line == '#' || *line == ';')
        return read_comment(line, err);
    if (*line == '[')
        return read_section(r, line, err);
    if (r->in_daemon && r->role == READ_PRESET)
        return true;

    char *equals = strchr(line, '=');
    if (!equals || equals == line)
        return error_set(err, "expected key = value, [section] or a # comment, not \"%.60s\"", line);
    *equals = '\0';
    char *key = text_trim(line), *text = text_trim(equals + 1);
    if (strncasecmp(key, "stage", 5) == 0 && (!key[5] || text_space_length(key + 5)))
        return read_stage(r, split_word(key), text, err);
    if (r->in_daemon)
        return read_setting(r, key, text, err);
    if (!r->channel)
        return error_set(err, "\"%.60s\" comes before any [daemon] or [channel NAME] line", key);
    return read_key(r, key, text, err);
}

static bool finish_settings(struct reader *r, struct error *err)
{
    struct settings *s = &r->config->settings;
    r->line = r->setting_lines[SETTING_LISTEN];
    if (!settings_listens_on_loopback(s) && s->n_allow == 0)
        return error_set(err, "to listen on %s, say who may connect, such as allow = 192.168.1.0/24",
                         s->listen_host);
    char folder[PATH_MAX];
    file_folder(r->config->path, folder);
    r->line = r->setting_lines[SETTING_PRESETS];
    return file_join(folder, s->presets, s->presets_folder) ||
           error_set(err, "presets: the path is too long");
}

/* Frees `text`. NULL stands for an error that is already set. */
static bool read_text(struct config *config, const char *path, char *text, enum config_role role,
                      double rate_hz, struct error *err)
{
    config->rig = (struct rig){ 0 };
    if (!text)
        return false;
    snprintf(config->path, sizeof config->path, "%s", path);
    settings_init(&config->settings);
    struct reader r = { .config = config, .role = role, .rate_hz = rate_hz };
    bool ok = true;
    char *cursor = text;
    for (char *line = text_next_line(&cursor); ok && line; line = text_next_line(&cursor)) {
        r.line++;
        ok = read_line(&r, text_trim(line), err);
    }
    free(text);
    if (ok && finish_settings(&r, err) &&
        (role == READ_PRESET || rig_check_lines(&config->rig, &r.line, err)))
        return true;
    config_clear(config);
    return error_at(err, "%s:%u", path, r.line);
}

bool config_load(struct config *config, const char *path, enum config_role role, double rate_hz,
                 struct error *err)
{
    return read_text(config, path, text_load(path, MAX_CONFIG_BYTES, err), role, rate_hz, err);
}

bool config_parse(struct config *config, const char *path, const void *bytes, size_t size,
                  enum config_role role, double rate_hz, struct error *err)
{
    char *text = NULL;
    if (size > MAX_CONFIG_BYTES)
        error_write(err, "the file is too large: the limit is %d MB", MAX_CONFIG_BYTES >> 20);
    else
        text = text_decode(bytes, size, err);
    if (!text)
        error_prepend(err, "%s", path);
    return read_text(config, path, text, role, rate_hz, err);
}
