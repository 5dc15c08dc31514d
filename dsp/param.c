#include "dsp/param.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool value_copy(struct value *to, const struct value *from)
{
    *to = *from;
    to->text = from->text ? strdup(from->text) : NULL;
    to->list = from->n_list ? malloc(from->n_list * sizeof *to->list) : NULL;
    if ((from->text && !to->text) || (from->n_list && !to->list)) {
        value_clear(to);
        return false;
    }
    if (to->list)
        memcpy(to->list, from->list, from->n_list * sizeof *to->list);
    return true;
}

void value_clear(struct value *v)
{
    free(v->text);
    free(v->list);
    *v = (struct value){ 0 };
}

bool value_equal(const struct value *a, const struct value *b)
{
    if (a->number != b->number || a->in_samples != b->in_samples || a->n_list != b->n_list)
        return false;
    for (uint32_t i = 0; i < a->n_list; i++)
        if (a->list[i] != b->list[i])
            return false;
    return a->text && b->text ? strcmp(a->text, b->text) == 0 : a->text == b->text;
}

double value_number(const struct value *v, double rate_hz)
{
    return v->in_samples ? v->number * 1000 / rate_hz : v->number;
}

double value_samples(const struct value *v, double rate_hz)
{
    return v->in_samples ? v->number : v->number * rate_hz / 1000;
}

const char *param_unit_name(enum param_unit unit)
{
    static const char *const names[] = {
        [UNIT_NONE] = "",      [UNIT_HZ] = "Hz",   [UNIT_MS] = "ms",   [UNIT_DB] = "dB",
        [UNIT_DEGREE] = "deg", [UNIT_OHM] = "ohm", [UNIT_HENRY] = "H", [UNIT_FARAD] = "F",
    };
    return names[unit];
}

bool param_is_numeric(const struct param *p)
{
    return p->kind == PARAM_NUMBER || p->kind == PARAM_WHOLE || p->kind == PARAM_SWITCH ||
           p->kind == PARAM_CHOICE;
}

void param_range(const struct param *p, double *low, double *high)
{
    *low = p->min;
    *high = p->max;
    if (p->kind == PARAM_SWITCH || p->kind == PARAM_CHOICE) {
        size_t n = 2;
        if (p->kind == PARAM_CHOICE)
            for (n = 0; p->choices[n];)
                n++;
        *low = 0;
        *high = (double)n - 1;
    }
}

bool param_refuse_choice(const struct param *p, const char *given, struct error *err)
{
    char names[256] = "yes or no";
    size_t used = 0;
    for (size_t i = 0; p->kind == PARAM_CHOICE && p->choices[i] && used < sizeof names; i++) {
        const char *joint = i == 0 ? "" : p->choices[i + 1] ? ", " : " or ";
        used += (size_t)snprintf(names + used, sizeof names - used, "%s%s", joint, p->choices[i]);
    }
    return error_set(err, "%s is \"%.60s\"; use %s", p->name, given, names);
}

static bool check_number(const struct param *p, const struct value *v, double rate_hz, struct error *err)
{
    double x = value_number(v, rate_hz), low, high;
    param_range(p, &low, &high);
    bool in_range = x >= low && x <= high && isfinite(x); /* This way round, NaN is refused too. */
    if (in_range && (p->kind == PARAM_NUMBER || x == floor(x)))
        return true;

    char given[32];
    snprintf(given, sizeof given, "%.12g", v->number);
    if (p->kind == PARAM_SWITCH || p->kind == PARAM_CHOICE)
        return param_refuse_choice(p, given, err);
    if (in_range)
        return error_set(err, "%s is %s; use a whole number", p->name, given);
    const char *unit = param_unit_name(p->unit), *space = *unit ? " " : "";
    return error_set(err, "%s is %s%s%s; use %.12g to %.16g%s%s", p->name, given, space,
                     v->in_samples ? "smp" : unit, low, high, space, unit);
}

static bool check_list(const struct param *p, const struct value *v, struct error *err)
{
    unsigned each = p->kind == PARAM_CURVE ? 2 : 1;
    if (v->n_list < p->min || v->n_list > p->max || v->n_list % each)
        return error_set(err, "%s needs %g to %g %s, and has %u", p->name, p->min / each, p->max / each,
                         each == 2 ? "points" : "numbers", v->n_list / each);
    for (uint32_t i = 0; i < v->n_list; i++)
        if (!isfinite(v->list[i]))
            return error_set(err, "%s holds a number that is not finite", p->name);
    return true;
}

/* Text goes into files a line at a time, and into JSON and XML, which must be UTF-8. */
static bool is_one_line_of_utf8(const char *text)
{
    static const uint32_t least[] = { 0x20, 0xa0, 0x800, 0x10000 };
    for (const unsigned char *s = (const unsigned char *)text; *s;) {
        unsigned more = *s >= 0xf0 ? 3 : *s >= 0xe0 ? 2 : *s >= 0xc0 ? 1 : 0;
        if (*s > 0xf4 || (!more && *s >= 0x7f))
            return false;
        uint32_t code = *s++ & (more ? 0x3fU >> more : 0x7fU);
        for (unsigned i = 0; i < more; i++, s++) {
            if ((*s & 0xc0) != 0x80)
                return false;
            code = code << 6 | (*s & 0x3fU);
        }
        if (code < least[more] || code > 0x10ffff || (code & ~0x7ffU) == 0xd800 || (code | 1) == 0xffff)
            return false;
    }
    return true;
}

static bool check_text(const struct param *p, const char *text, struct error *err)
{
    if (!is_one_line_of_utf8(text))
        return error_set(err, "%s holds a control character, or is not UTF-8", p->name);
    if (p->kind == PARAM_TEXT)
        return strlen(text) <= MAX_LABEL_BYTES ||
               error_set(err, "%s is longer than %d bytes", p->name, MAX_LABEL_BYTES);

    size_t most = p->kind == PARAM_PORTS ? MAX_PORTS : p->kind == PARAM_CHANNELS ? MAX_CHANNELS : 1;
    char name[MAX_PORT_BYTES + 2];
    for (size_t n = 1; names_next(&text, name, sizeof name); n++) {
        if (n > most)
            return error_set(err, "%s takes at most %zu name%s", p->name, most, most > 1 ? "s" : "");
        if (p->kind != PARAM_PORTS && !name_check(name, err))
            return error_at(err, "%s", p->name);
        if (strlen(name) > MAX_PORT_BYTES)
            return error_set(err, "%s has a port name longer than %d bytes", p->name, MAX_PORT_BYTES);
    }
    return true;
}

bool param_check(const struct param *p, const struct value *v, double rate_hz, struct error *err)
{
    if (v->in_samples && p->unit != UNIT_MS)
        return error_set(err, "%s is not a time, so it cannot be in samples", p->name);
    if (param_is_numeric(p))
        return check_number(p, v, rate_hz, err);
    if (p->kind == PARAM_LIST || p->kind == PARAM_CURVE)
        return check_list(p, v, err);
    return !v->text || check_text(p, v->text, err);
}

bool param_assign(const struct param *p, struct value *to, const struct value *v, double rate_hz,
                  struct error *err)
{
    struct value copy;
    if (!param_check(p, v, rate_hz, err))
        return false;
    if (!value_copy(&copy, v))
        return error_no_memory(err);
    if (copy.text && !*copy.text) {
        free(copy.text);
        copy.text = NULL;
    }
    copy.number += 0.0; /* Turns -0 into 0. */
    copy.given = true;
    value_clear(to);
    *to = copy;
    return true;
}

bool name_check(const char *name, struct error *err)
{
    size_t length = strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-");
    if (!*name)
        return error_set(err, "a name is missing");
    if (name[length])
        return error_set(err, "the name \"%.60s\" may hold only A-Z, a-z, 0-9, _ and -", name);
    if (length >= NAME_SIZE)
        return error_set(err, "the name \"%.60s\" is longer than %d characters", name, NAME_SIZE - 1);
    return true;
}

bool names_next(const char **cursor, char *name, size_t size)
{
    if (!*cursor || !**cursor)
        return false;
    const char *joint = strstr(*cursor, ", ");
    size_t length = joint ? (size_t)(joint - *cursor) : strlen(*cursor);
    size_t kept = length < size ? length : size - 1;
    memcpy(name, *cursor, kept);
    name[kept] = '\0';
    *cursor += length + (joint ? 2 : 0);
    return true;
}
