#include "ctl/apdesign/exchange/apo_filter.h"

#include "conf/number.h"
#include "conf/text.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { MAX_HEADER_LENGTH = 400 };

/* NAN stands for a field that the line lacks. */
struct fields {
    double hz, q, octaves, order;
};

bool apo_take_word(const char **cursor, const char *word)
{
    const char *s = *cursor;
    if (!text_take(&s, word) || isalpha((unsigned char)*s))
        return false;
    *cursor = s + text_space_length(s);
    return true;
}

static bool scan(const char **cursor, const char *name, double *x, struct error *err)
{
    if (!number_scan(cursor, COMMA_DECIMAL, x, err))
        return error_at(err, "%s", name);
    *cursor += text_space_length(*cursor);
    return true;
}

/* REW groups thousands by the user's locale, and never writes three decimals. So, as in Equalizer APO, one
 * mark with three digits after it is a thousands mark: 8.000 and 8,000 are both 8 kHz. So is a space. */
static bool scan_frequency(const char **cursor, double *hz, struct error *err)
{
    char number[40];
    size_t n = 0, marks = 0;
    const char *s = *cursor;
    while (n < sizeof number - 1 && *s && strchr("+-.,0123456789eE", *s)) {
        marks += !isdigit((unsigned char)*s);
        number[n++] = *s++;
        size_t space = *s == '\'' ? 1 : text_space_length(s);
        s += marks == 0 && strspn(s + space, "0123456789") == 3 ? space : 0;
    }
    number[n] = '\0';
    const char *rest = n ? number : s;
    if (!scan(&rest, "Fc", hz, err))
        return false;
    if (*rest)
        return error_set(err, "Fc: \"%s\" is not a number", number);
    s += text_space_length(s);
    bool kilo = apo_take_word(&s, "kHz") || apo_take_word(&s, "k");
    if (kilo || (n >= 5 && marks == 1 && (number[n - 4] == '.' || number[n - 4] == ',')))
        *hz = number_round(*hz * 1000, 15);
    if (!apo_take_word(&s, "Hz"))
        apo_take_word(&s, "H z");
    *cursor = s;
    return true;
}

static bool scan_field(const char **s, struct fields *f, struct error *err)
{
    double gain; /* An allpass has none, and both tools ignore it. */
    if (apo_take_word(s, "Fc"))
        return scan_frequency(s, &f->hz, err);
    if (apo_take_word(s, "Q"))
        return scan(s, "Q", &f->q, err);
    if (apo_take_word(s, "Order"))
        return scan(s, "Order", &f->order, err);
    if (apo_take_word(s, "BW") && apo_take_word(s, "Oct"))
        return scan(s, "BW Oct", &f->octaves, err);
    if (!apo_take_word(s, "Gain"))
        return error_set(err, "expected Fc, Q or BW Oct at \"%.40s\"", *s);
    if (!scan(s, "Gain", &gain, err))
        return false;
    apo_take_word(s, "dB");
    return true;
}

static bool add_allpass(struct import *im, const char *entry, const struct fields *f, struct error *err)
{
    if (isnan(f->hz))
        return error_set(err, "the allpass has no Fc; is the file cut short?");
    if (f->order == 1)
        return import_allpass1(im, f->hz, err);
    if (!isnan(f->order) && f->order != 2) {
        import_leave_out(im, entry, "only orders 1 and 2 are known");
        return true;
    }
    if (!isnan(f->q))
        return import_allpass2(im, f->hz, f->q, err);
    if (!isnan(f->octaves))
        return import_allpass2_octaves(im, f->hz, f->octaves, err);
    return error_set(err, "the allpass has no Q or BW Oct; is the file cut short?");
}

/* AP, AP1 or AP2. Gives false for any other type. */
static bool take_allpass_type(const char **s, struct fields *f)
{
    *f = (struct fields){ NAN, NAN, NAN, NAN };
    if (apo_take_word(s, "AP1"))
        f->order = 1;
    return f->order == 1 || apo_take_word(s, "AP2") || apo_take_word(s, "AP") ||
           apo_take_word(s, "All pass") || apo_take_word(s, "Allpass");
}

static bool read_iir(struct import *im, const char *entry, const char *s, struct error *err)
{
    double order, values[2 * MAX_COEFFICIENTS];
    if (!apo_take_word(&s, "Order") || !scan(&s, "Order", &order, NULL) ||
        !apo_take_word(&s, "Coefficients") || order < 1 || order != floor(order))
        return error_set(err, "expected IIR Order N Coefficients b0 ... bN a0 ... aN");
    if (order >= MAX_COEFFICIENTS) {
        import_leave_out(im, entry, "its order is above %d", MAX_COEFFICIENTS - 1);
        return true;
    }
    size_t n = (size_t)order + 1, found = 0;
    for (; *s && found < 2 * n; found++)
        if (!scan(&s, "Coefficients", &values[found], err))
            return false;
    if (*s || found < 2 * n)
        return error_set(err, "order %zu needs %zu coefficients, and has %s", n - 1, 2 * n,
                         *s ? "more" : "fewer");
    return import_coefficients(im, entry, values, values + n, n, err);
}

bool apo_read_filter(struct import *im, const char *entry, const char *text, struct error *err)
{
    bool on = apo_take_word(&text, "ON");
    if (!on && !apo_take_word(&text, "OFF"))
        return error_set(err, "expected ON or OFF after the colon");
    if (apo_take_word(&text, "None") || (!on && !*text))
        return true;
    if (on && !strpbrk(text, "0123456789"))
        return error_set(err, "the filter has no %s; is the file cut short?", *text ? "Fc" : "type");
    if (on && apo_take_word(&text, "IIR"))
        return read_iir(im, entry, text, err);
    struct fields f;
    if (!on || !take_allpass_type(&text, &f)) {
        import_leave_out(im, entry, on ? "not an allpass" : "switched off");
        return true;
    }
    while (*text)
        if (!scan_field(&text, &f, err))
            return false;
    return add_allpass(im, entry, &f, err);
}

static char separator_of(const char *header)
{
    return (char)(strchr(header, '\t') ? '\t' : strchr(header, ';') ? ';' : ',');
}

/* Copies the cell at *cursor without its quotes, and moves on; to NULL after the last. */
static const char *take_cell(const char **cursor, char separator, char text[NAME_SIZE])
{
    const char *s = *cursor ? *cursor : "";
    size_t n = 0;
    for (bool quoted = false; *s && (quoted || *s != separator); s++)
        if (*s == '"')
            quoted = !quoted;
        else if (n < NAME_SIZE - 1)
            text[n++] = *s;
    text[n] = '\0';
    *cursor = *s ? s + 1 : NULL;
    return text_trim(text);
}

/* The row's cell under the heading that starts with `name`; "" if there is none. */
static const char *cell(const char *header, const char *row, const char *name, char text[NAME_SIZE])
{
    for (char separator = separator_of(header); header;) {
        const char *heading = take_cell(&header, separator, text);
        bool found = apo_take_word(&heading, name);
        const char *content = take_cell(&row, separator, text);
        if (found)
            return content;
    }
    return "";
}

bool apo_is_header(const char *line)
{
    char text[NAME_SIZE];
    return strlen(line) < MAX_HEADER_LENGTH && *cell(line, line, "Type", text) &&
           *cell(line, line, "Frequency", text);
}

bool apo_read_row(struct import *im, const char *header, const char *entry, struct error *err)
{
    char text[NAME_SIZE];
    struct fields f;
    bool on = strcasecmp(cell(header, entry, "Enabled", text), "False") != 0;
    const char *s = cell(header, entry, "Type", text);
    if (!strpbrk(entry, "0123456789") || apo_take_word(&s, "None"))
        return true;
    if (!on || !take_allpass_type(&s, &f)) {
        import_leave_out(im, entry, on ? "not an allpass" : "switched off");
        return true;
    }
    s = cell(header, entry, "Frequency", text);
    if (*s && !scan_frequency(&s, &f.hz, err))
        return false;
    s = cell(header, entry, "Q", text);
    return (!*s || scan(&s, "Q", &f.q, err)) && add_allpass(im, entry, &f, err);
}
