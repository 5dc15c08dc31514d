#include "conf/value.h"

#include "conf/number.h"
#include "conf/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool parse_word(const struct param *p, const char *text, struct value *v, struct error *err)
{
    static const char *const switch_words[] = { "no", "yes", "off", "on", "false", "true", "n", "y", NULL };
    const char *const *words = p->kind == PARAM_SWITCH ? switch_words : p->choices;
    for (size_t i = 0; words[i]; i++)
        if (strcasecmp(words[i], text) == 0) {
            v->number = (double)(p->kind == PARAM_SWITCH ? i % 2 : i);
            return true;
        }
    return quantity_parse(text, UNIT_NONE, &v->number, NULL, NULL) || param_refuse_choice(p, text, err);
}

static const char *skip_separators(const char *s)
{
    s += text_space_length(s);
    s += *s == ',' || *s == ';';
    return s + text_space_length(s);
}

/* A comma is a decimal mark in "1 -0,5 0,2". It separates in "1,-0.5,0.2" and "1,0,0", where one number
 * cannot hold all the marks, and in "100:2,200:1", where nothing else parts two points. */
static enum comma_rule list_comma_rule(const char *text)
{
    for (const char *s = text; *s; s += text_space_length(s)) {
        size_t marks = 0, colons = 0;
        for (; *s && !text_space_length(s); s++) {
            if (*s == ';')
                marks = colons = 0;
            if (*s == ':' && colons++ == 0)
                marks = 0;
            marks += *s == '.' || (*s == ',' && s[1] >= '0' && s[1] <= '9');
            if (marks > 1 || (marks && colons > 1))
                return COMMA_ENDS;
        }
    }
    return COMMA_IF_CLEAR;
}

static bool scan_point(const char **cursor, enum comma_rule rule, double *point, struct error *err)
{
    const char *start = *cursor;
    if (!quantity_scan(cursor, rule, UNIT_HZ, &point[0], NULL, err))
        return false;
    *cursor += text_space_length(*cursor);
    if (!text_take(cursor, ":"))
        return error_set(err, "expected a point as Hz:ms at \"%.40s\"", start);
    return quantity_scan(cursor, rule, UNIT_MS, &point[1], NULL, err);
}

static bool parse_list(const struct param *p, const char *text, struct value *v, struct error *err)
{
    uint32_t each = p->kind == PARAM_CURVE ? 2 : 1;
    enum comma_rule rule = list_comma_rule(text);
    v->list = malloc(((size_t)p->max + each) * sizeof *v->list);
    if (!v->list)
        return error_no_memory(err);
    for (const char *s = text; *s; v->n_list += each) {
        if (v->n_list + each > p->max)
            return error_set(err, "too many %s: the limit is %g", each == 2 ? "points" : "numbers",
                             p->max / each);
        double *to = &v->list[v->n_list];
        if (each == 2 ? !scan_point(&s, rule, to, err) : !number_scan(&s, rule, to, err))
            return false;
        const char *next = skip_separators(s);
        if (*s && next == s)
            return error_set(err, "expected a space before \"%.40s\"", s);
        s = next;
    }
    return true;
}

/* Port names may hold spaces, and commas between digits: "alsa_pcm:hw:0,0:out1". */
static bool is_name_separator(const struct param *p, const char *text, size_t i)
{
    if (p->kind != PARAM_PORTS)
        return strchr(",;+ \t", text[i]);
    return text[i] == ',' &&
           !(i > 0 && text[i - 1] >= '0' && text[i - 1] <= '9' && text[i + 1] >= '0' && text[i + 1] <= '9');
}

static bool parse_names(const struct param *p, char *text, struct value *v, struct error *err)
{
    size_t length = strlen(text);
    char *to = v->text = calloc(2 * length + 1, 1);
    if (!to)
        return error_no_memory(err);
    for (size_t start = 0, i = 0; i <= length; i++) {
        if (i < length && !is_name_separator(p, text, i))
            continue;
        text[i] = '\0';
        const char *name = text_trim(text + start);
        if (*name)
            to = stpcpy(to == v->text ? to : stpcpy(to, ", "), name);
        start = i + 1;
    }
    return true;
}

static bool parse_trimmed(const struct param *p, char *text, struct value *v, struct error *err)
{
    switch (p->kind) {
    case PARAM_SWITCH:
    case PARAM_CHOICE:
        return parse_word(p, text, v, err);
    case PARAM_NUMBER:
    case PARAM_WHOLE:
        return quantity_parse(text, p->unit, &v->number, &v->in_samples, err) || error_at(err, "%s", p->name);
    case PARAM_LIST:
    case PARAM_CURVE:
        return parse_list(p, text, v, err) || error_at(err, "%s", p->name);
    default:
        return parse_names(p, text, v, err);
    }
}

bool value_parse(const struct param *p, const char *text, struct value *v, struct error *err)
{
    *v = (struct value){ .given = true };
    char *copy = strdup(text);
    if (!copy)
        return error_no_memory(err);
    bool ok = true;
    if (p->kind == PARAM_TEXT) {
        v->text = copy;
    } else {
        ok = parse_trimmed(p, text_trim(copy), v, err);
        free(copy);
    }
    if (v->text && !*v->text) {
        free(v->text);
        v->text = NULL;
    }
    if (!ok)
        value_clear(v);
    return ok;
}

bool value_from_number(const struct param *p, double number, struct value *v, struct error *err)
{
    bool rounds = p->kind == PARAM_WHOLE && number >= p->min && number <= p->max;
    *v = (struct value){ .number = rounds ? round(number) : number, .given = true };
    return param_is_numeric(p) || error_set(err, "%s takes text, not a number", p->name);
}

static char *format_list(const struct param *p, const struct value *v)
{
    char *text = calloc(v->n_list + 1, NUMBER_SIZE), *to = text;
    for (uint32_t i = 0; text && i < v->n_list; i++) {
        if (i > 0)
            *to++ = p->kind == PARAM_CURVE && i % 2 ? ':' : ' ';
        to = stpcpy(to, number_exact(v->list[i]).text);
    }
    return text;
}

char *value_format(const struct param *p, const struct value *v)
{
    char text[NUMBER_SIZE + 4];
    switch (p->kind) {
    case PARAM_SWITCH:
        return strdup(v->number != 0 ? "yes" : "no");
    case PARAM_CHOICE:
        return strdup(p->choices[(size_t)v->number]);
    case PARAM_NUMBER:
    case PARAM_WHOLE:
        snprintf(text, sizeof text, "%s%s", number_exact(v->number).text, v->in_samples ? "smp" : "");
        return strdup(text);
    case PARAM_LIST:
    case PARAM_CURVE:
        return format_list(p, v);
    default:
        return strdup(v->text ? v->text : "");
    }
}

/* From the largest down: a label takes the first that leaves a number of 1 or more. */
static const struct {
    enum param_unit unit;
    const char *name;
    double factor;
} prefixed[] = {
    { UNIT_HZ, "kHz", 1e3 },    { UNIT_OHM, "kohm", 1e3 },  { UNIT_HENRY, "H", 1 },
    { UNIT_HENRY, "mH", 1e-3 }, { UNIT_HENRY, "uH", 1e-6 }, { UNIT_FARAD, "F", 1 },
    { UNIT_FARAD, "uF", 1e-6 }, { UNIT_FARAD, "nF", 1e-9 }, { UNIT_FARAD, "pF", 1e-12 },
};

static void label_number(const struct param *p, const struct value *v, char label[VALUE_LABEL_SIZE])
{
    const char *unit = v->in_samples ? "smp" : param_unit_name(p->unit);
    /* A time keeps its thousandths, or a fine step on a long delay would not show. */
    double x = p->kind == PARAM_WHOLE ? v->number
               : p->unit == UNIT_MS   ? round(v->number * 1000) / 1000
               : p->unit == UNIT_DB || p->unit == UNIT_DEGREE
                   ? round(v->number * 100) / 100
                   : number_round(v->number, p->unit == UNIT_NONE ? 3 : 4);
    for (size_t i = 0; i < COUNT(prefixed); i++)
        if (prefixed[i].unit == p->unit && fabs(x) >= prefixed[i].factor) {
            x = number_round(x / prefixed[i].factor, 4);
            unit = prefixed[i].name;
            break;
        }
    snprintf(label, VALUE_LABEL_SIZE, "%s%s%s", number_exact(x).text, *unit ? " " : "", unit);
}

/* Cuts between characters, since a label goes into JSON and XML. */
static void label_text(const char *text, char label[VALUE_LABEL_SIZE])
{
    size_t length = strnlen(text, VALUE_LABEL_SIZE - 1);
    while (length > 0 && (text[length] & 0xc0) == 0x80)
        length--;
    memcpy(label, text, length);
    label[length] = '\0';
}

bool value_is_none(const struct param *p, const struct value *v)
{
    return p->may_be_absent && !v->given && !p->caps_faders;
}

void value_label(const struct param *p, const struct value *v, char label[VALUE_LABEL_SIZE])
{
    if (p->kind == PARAM_SWITCH)
        label_text(v->number != 0 ? "on" : "off", label);
    else if (p->kind == PARAM_CHOICE)
        label_text(p->choices[(size_t)v->number], label);
    else if (value_is_none(p, v))
        label_text("none", label);
    else if (param_is_numeric(p))
        label_number(p, v, label);
    else if (p->kind == PARAM_LIST)
        snprintf(label, VALUE_LABEL_SIZE, "%u numbers", v->n_list);
    else if (p->kind == PARAM_CURVE)
        snprintf(label, VALUE_LABEL_SIZE, "%u points", v->n_list / 2);
    else
        label_text(v->text ? v->text : "", label);
}
