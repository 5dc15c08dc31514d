/* conf/write.c: a rig as the text of a config file. */
#include "conf/config.h"
#include "conf/quote.h"
#include "conf/text.h"
#include "conf/value.h"

#include <stdlib.h>
#include <string.h>

static void write_comment(FILE *out, const char *comment)
{
    fprintf(out, "# allpassd format %d\n", CONFIG_FORMAT);
    while (comment && *comment) {
        size_t length = strcspn(comment, "\r\n");
        fprintf(out, "#%s%.*s\n", length ? " " : "", (int)length, comment);
        comment += length + (comment[length] != '\0');
    }
}

/* Frees `value`; false if it is NULL. */
static bool write_key(FILE *out, const char *name, char *value, const char *unit)
{
    if (!value)
        return false;
    fprintf(out, "%s =%s", name, *value ? " " : "");
    quote_write(out, value);
    fprintf(out, "%s%s\n", *unit ? " " : "", unit);
    free(value);
    return true;
}

static bool write_settings(FILE *out, const struct settings *s)
{
    fputs("\n[daemon]\n", out);
    for (enum setting_key key = 0; key < N_SETTINGS; key++) {
        bool empty = (key == SETTING_ALLOW && !s->n_allow) || (key == SETTING_HOSTS && !s->n_hosts);
        if (!empty && !write_key(out, settings_key_name(key), settings_format(s, key), ""))
            return false;
    }
    return true;
}

static bool is_written(const struct channel *c, enum channel_key key, enum write_style style)
{
    if (style == WRITE_SNAPSHOT && key != KEY_MUTE)
        return key != KEY_LABEL && key != KEY_INPUT && key != KEY_OUTPUT;
    if (style == WRITE_PRESET && (c->keys[key].given || key == KEY_INVERT))
        return true;
    return !value_equal(&c->keys[key], &(struct value){ .number = channel_params[key].initial });
}

static bool write_channel(FILE *out, const struct channel *c, enum write_style style)
{
    fprintf(out, "\n[channel %s]\n", c->name);
    for (enum channel_key key = 0; key < N_CHANNEL_KEYS; key++) {
        const struct param *p = &channel_params[key];
        if (is_written(c, key, style) &&
            !write_key(out, p->name, value_format(p, &c->keys[key]), param_unit_name(p->unit)))
            return false;
    }
    for (size_t k = 0; k < c->n_stages; k++) {
        char *stage = config_format_stage(&c->stages[k]);
        if (!stage)
            return false;
        fprintf(out, "stage %s = %s\n", c->stages[k].name, stage);
        free(stage);
    }
    return true;
}

char *config_format(const struct settings *settings, const struct rig *rig, enum write_style style,
                    const char *comment)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    write_comment(out, comment);
    bool ok = !settings || write_settings(out, settings);
    for (size_t i = 0; ok && i < rig->n_channels; i++)
        ok = write_channel(out, &rig->channels[i], style);
    text = text_close_stream(out, &text);
    if (!ok)
        free(text);
    return ok ? text : NULL;
}

bool config_save(const char *path, const struct settings *settings, const struct rig *rig,
                 enum write_style style, const char *comment, enum file_previous previous, struct error *err)
{
    char *text = config_format(settings, rig, style, comment);
    if (!text)
        return error_no_memory(err);
    size_t size = strlen(text);
    bool ok = size <= MAX_CONFIG_BYTES ? file_save(path, text, size, previous, err)
                                       : error_set(err, "cannot write %s: it would pass the limit of %d MB",
                                                   path, MAX_CONFIG_BYTES >> 20);
    free(text);
    return ok;
}
