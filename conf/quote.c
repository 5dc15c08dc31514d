#include "conf/quote.h"

#include "conf/text.h"

#include <string.h>

static const struct quotes {
    const char *open, *close;
} pairs[] = {
    { "\"", "\"" },         { "'", "'" },           { "\u201c", "\u201d" },
    { "\u201e", "\u201c" }, { "\u201d", "\u201d" }, { "\u2018", "\u2019" },
};

static const struct quotes *opening(const char *text)
{
    for (size_t i = 0; i < COUNT(pairs); i++)
        if (strncmp(text, pairs[i].open, strlen(pairs[i].open)) == 0)
            return &pairs[i];
    return NULL;
}

/* Where the closing quote is, or NULL. */
static char *closing(char *text, const struct quotes *q)
{
    for (char *s = text + strlen(q->open); *s; s++) {
        if (strncmp(s, q->close, strlen(q->close)) == 0)
            return s;
        s += q == pairs && *s == '\\' && s[1];
    }
    return NULL;
}

bool quote_take(char **cursor, char **value, struct error *err)
{
    const struct quotes *q = opening(*cursor);
    *value = NULL;
    if (!q)
        return true;
    char *end = closing(*cursor, q);
    if (!end)
        return error_set(err, "the quote at %.40s is not closed", *cursor);
    char *to = *value = *cursor;
    for (const char *s = *cursor + strlen(q->open); s < end; s++) {
        s += q == pairs && *s == '\\' && (s[1] == '"' || s[1] == '\\');
        *to++ = *s;
    }
    *to = '\0';
    *cursor = end + strlen(q->close);
    return true;
}

/* The length of the text before any comment. */
static size_t before_comment(const char *text, bool is_free_text)
{
    for (size_t i = strcspn(text, "#;");; i += 1 + strcspn(text + i + 1, "#;")) {
        if (!text[i] || !is_free_text)
            return i;
        bool numbers = text[i] == '#' && text[i + 1] >= '0' && text[i + 1] <= '9';
        if (!numbers && (i == 0 || text[i - 1] == ' ' || text[i - 1] == '\t'))
            return i;
    }
}

bool quote_take_rest(char *text, bool is_free_text, char **value, struct error *err)
{
    text += text_space_length(text);
    const struct quotes *q = opening(text);
    char *end = q ? closing(text, q) : NULL, *after = end ? end + strlen(q->close) : NULL;
    /* Free text may only begin with a quotation: label = "B" stage, left. */
    if (after && before_comment(after + text_space_length(after), false) == 0)
        return quote_take(&text, value, err);
    if (q == pairs && !end)
        return quote_take(&text, value, err);
    text[before_comment(text, is_free_text)] = '\0';
    *value = text_trim(text);
    return true;
}

static bool ends_in_space(const char *text)
{
    for (const char *s = text; *s; s++)
        if (text_space_length(s) && !s[text_space_length(s)])
            return true;
    return false;
}

void quote_write(FILE *out, const char *text)
{
    if (!opening(text) && !text_space_length(text) && !ends_in_space(text) && !strpbrk(text, "#;")) {
        fputs(text, out);
        return;
    }
    fputc('"', out);
    for (const char *s = text; *s; s++) {
        if (*s == '"' || *s == '\\')
            fputc('\\', out);
        fputc(*s, out);
    }
    fputc('"', out);
}
