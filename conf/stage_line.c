/* conf/stage_line.c: a stage as text, `allpass2 freq=85 q=0.9`, read and written. */
#include "conf/config.h"
#include "conf/quote.h"
#include "conf/text.h"
#include "conf/value.h"
#include "dsp/suggest.h"

#include <stdlib.h>
#include <string.h>

static const char WORD[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-";

static char *skip_space(char *s)
{
    return s + text_space_length(s);
}

static bool ends_line(char c)
{
    return c == '\0' || c == '#' || c == ';';
}

/* A bare value may hold spaces ("3.4 m"), so it runs up to the next `name =`. */
static char *bare_value_end(char *value)
{
    char *s = value;
    while (!ends_line(*s)) {
        size_t word = strspn(s, WORD);
        if (word && *skip_space(s + word) == '=')
            break;
        s += word ? word : 1;
    }
    return s;
}

static bool set_from_text(struct stage *s, size_t index, const char *text, double rate_hz, struct error *err)
{
    const struct param *p = stage_param(s->type, index);
    if (s->values[index].given)
        return error_set(err, "%s is given twice", p->name);
    struct value v;
    bool ok = value_parse(p, text, &v, err) && stage_set(s, index, &v, rate_hz, err);
    value_clear(&v);
    return ok;
}

static bool read_value(struct stage *s, size_t index, char **cursor, double rate_hz, struct error *err)
{
    char *quoted;
    if (!quote_take(cursor, &quoted, err))
        return false;
    if (quoted)
        return set_from_text(s, index, quoted, rate_hz, err);
    char *value = *cursor, *end = *cursor = bare_value_end(value), held = *end;
    *end = '\0';
    size_t length = strlen(text_trim(value));
    if (length > 0 && value[length - 1] == ',')
        value[length - 1] = '\0';
    bool ok = set_from_text(s, index, value, rate_hz, err);
    *end = held;
    return ok;
}

static bool read_params(struct stage *s, char *cursor, double rate_hz, struct error *err)
{
    for (;;) {
        cursor = skip_space(cursor);
        cursor = skip_space(cursor + (*cursor == ','));
        if (ends_line(*cursor))
            return stage_check(s, rate_hz, err);
        char *name = cursor, *name_end = name + strspn(name, WORD), *equals = skip_space(name_end);
        if (name == name_end || *equals != '=')
            return error_set(err, "expected name=value, such as %s=..., at \"%.40s\"",
                             s->type->params[0].name, name);
        *name_end = '\0';
        cursor = skip_space(equals + 1);
        int index = stage_param_find(s->type, name);
        if (index < 0) {
            stage_write_unknown_param(s->type, name, err);
            return false;
        }
        if (!read_value(s, (size_t)index, &cursor, rate_hz, err))
            return false;
    }
}

static const struct stage_type *read_type(char **cursor, struct error *err)
{
    char name[2 * NAME_SIZE];
    char *start = skip_space(*cursor);
    size_t length = strspn(start, WORD);
    snprintf(name, sizeof name, "%.*s", length < sizeof name ? (int)length : (int)sizeof name, start);
    *cursor = start + length;
    const struct stage_type *type = stage_type_find(name);
    if (type)
        return type;
    struct suggestion s = { .typed = name };
    for (size_t i = 0; i < n_stage_types; i++)
        suggest_offer(&s, stage_types[i]->name);
    if (length == 0 || *skip_space(*cursor) == '=')
        error_write(err, "the stage's type is missing (known: %s)", s.offered);
    else
        suggest_write(&s, "stage type", err);
    return NULL;
}

struct stage *config_add_stage(struct channel *c, const char *name, const char *text, double rate_hz,
                               struct error *err)
{
    char *copy = strdup(text), *cursor = copy;
    if (!copy) {
        error_write(err, "out of memory");
        return NULL;
    }
    const struct stage_type *type = read_type(&cursor, err);
    struct stage *s = type ? channel_add_stage(c, name, type, err) : NULL;
    if (s && !read_params(s, cursor, rate_hz, err)) {
        channel_remove_stage(c, s);
        s = NULL;
    }
    free(copy);
    return s;
}

static bool is_written(const struct stage *s, size_t index)
{
    const struct param *p = stage_param(s->type, index);
    const struct value *v = &s->values[index];
    if (p->may_be_absent)
        return v->given;
    bool is_bypass = index == s->type->n_params;
    return (v->given && !is_bypass) || !value_equal(v, &(struct value){ .number = p->initial });
}

char *config_format_stage(const struct stage *s)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    fputs(s->type->name, out);
    bool ok = true;
    for (size_t i = 0; ok && i < stage_n_params(s->type); i++) {
        if (!is_written(s, i))
            continue;
        const struct param *p = stage_param(s->type, i);
        char *value = value_format(p, &s->values[i]);
        ok = value;
        if (ok)
            fprintf(out, !*value || strpbrk(value, " :") ? " %s=\"%s\"" : " %s=%s", p->name, value);
        free(value);
    }
    text = text_close_stream(out, &text);
    if (!ok)
        free(text);
    return ok ? text : NULL;
}
