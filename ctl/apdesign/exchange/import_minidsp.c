/* miniDSP's biquad text: `biquad1,` then b0, b1, b2, a1 and a2, each as `b0=0.99,`. a1 and a2 are the
 * negatives of the textbook's. The file names no channel and no sample rate. */
#include "conf/number.h"
#include "conf/text.h"
#include "ctl/apdesign/exchange/import.h"

#include <string.h>

enum { B0, B1, B2, A1, A2, A0, N_TERMS };

static const char *const terms[N_TERMS] = { "b0", "b1", "b2", "a1", "a2", "a0" };

struct biquad {
    char name[NAME_SIZE]; /* Empty before the first. */
    uint32_t line;
    double values[N_TERMS];
    bool given[N_TERMS];
};

static bool finish_biquad(struct import *im, const struct biquad *q, struct error *err)
{
    if (!*q->name)
        return true;
    uint32_t line = im->line;
    im->line = q->line;
    for (size_t i = 0; i < A0; i++)
        if (!q->given[i])
            return error_set(err, "%s has no %s; is the file cut short?", q->name, terms[i]);
    const double *v = q->values, a[] = { q->given[A0] ? v[A0] : 1, -v[A1], -v[A2] };
    if (!import_coefficients(im, q->name, &v[B0], a, COUNT(a), err))
        return false;
    im->line = line;
    return true;
}

static bool read_term(struct biquad *q, const char **cursor, struct error *err)
{
    const char *s = *cursor;
    size_t term = 0;
    while (term < N_TERMS && !text_take(&s, terms[term]))
        term++;
    s += text_space_length(s);
    if (term == N_TERMS || !text_take(&s, "="))
        return error_set(err, "expected biquadN or a coefficient such as b0=1, not \"%.40s\"", *cursor);
    if (q->given[term])
        return error_set(err, "%s has %s twice", q->name, terms[term]);
    q->given[term] = true;
    *cursor = s;
    return number_scan(cursor, COMMA_DECIMAL, &q->values[term], err) || error_at(err, "%s", terms[term]);
}

static bool read_line(struct import *im, struct biquad *q, const char *s, struct error *err)
{
    for (;;) {
        s += text_space_length(s);
        if (*s == ',' || *s == ';') {
            s++;
        } else if (text_take(&s, "biquad")) {
            if (!finish_biquad(im, q, err))
                return false;
            s += text_space_length(s);
            size_t digits = strspn(s, "0123456789");
            *q = (struct biquad){ .line = im->line };
            snprintf(q->name, sizeof q->name, "biquad%.*s", digits < 9 ? (int)digits : 9, s);
            s += digits;
        } else if (!*s || *s == '#' || (!*q->name && !strchr(s, '='))) { /* A title may come first. */
            return true;
        } else if (!*q->name) {
            return error_set(err, "a coefficient comes before the first biquadN line");
        } else if (!read_term(q, &s, err)) {
            return false;
        }
    }
}

bool import_minidsp(struct import *im, char *text, struct error *err)
{
    struct biquad q = { 0 };
    for (const char *line = text_next_line(&text); line; line = text_next_line(&text)) {
        im->line++;
        if (!read_line(im, &q, line, err))
            return false;
    }
    return finish_biquad(im, &q, err);
}
