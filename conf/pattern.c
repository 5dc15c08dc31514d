/* conf/pattern.c: bit n of a `positions` word says that the pattern so far can have used up n characters of
 * the name. Each element of the pattern maps one such set to the next, so every way to match is tried at
 * once.
 */
#include "conf/pattern.h"

#include <string.h>

typedef uint64_t positions;

bool pattern_has_wildcards(const char *text)
{
    return strpbrk(text, "*?[{") != NULL;
}

/* The bracket or brace that closes the one at `open`, or NULL. */
static const char *find_close(const char *open)
{
    const char *end = open + strcspn(open, *open == '[' ? "]/" : "}/");
    return *end && *end != '/' ? end : NULL;
}

bool pattern_check(const char *pattern, struct error *err)
{
    if (strnlen(pattern, PATTERN_MAX_LENGTH + 1) > PATTERN_MAX_LENGTH)
        return error_set(err, "the address is longer than %d characters", PATTERN_MAX_LENGTH);
    for (const char *open = strpbrk(pattern, "[{"); open;) {
        const char *close = find_close(open);
        if (!close)
            return error_set(err, "the pattern has a \"%c\" that is not closed", *open);
        open = strpbrk(close, "[{");
    }
    return true;
}

static bool set_holds(const char *set, const char *end, char c)
{
    const bool negated = set < end && *set == '!';
    for (const char *p = set + negated; p < end; p++) {
        const bool is_range = p + 2 < end && p[1] == '-';
        if (is_range ? c >= p[0] && c <= p[2] : c == *p)
            return !negated;
        if (is_range)
            p += 2;
    }
    return negated;
}

static size_t first_position(positions set)
{
    return (size_t)__builtin_ctzll(set);
}

static positions after_set(positions from, const char *name, const char *set, const char *end)
{
    positions to = 0;
    for (; from; from &= from - 1) {
        const size_t at = first_position(from);
        if (name[at] && set_holds(set, end, name[at]))
            to |= (positions)2 << at;
    }
    return to;
}

static positions after_word(positions from, const char *name, const char *word, size_t length)
{
    positions to = 0;
    for (; from; from &= from - 1) {
        const size_t at = first_position(from);
        if (strncmp(name + at, word, length) == 0)
            to |= (positions)1 << (at + length);
    }
    return to;
}

static positions after_any_word(positions from, const char *name, const char *words, const char *end)
{
    positions to = 0;
    for (const char *word = words; word <= end;) {
        const size_t length = strcspn(word, ",}");
        to |= after_word(from, name, word, length);
        word += length + 1;
    }
    return to;
}

bool pattern_match(const char *pattern, const char *name)
{
    const size_t length = strnlen(name, PATTERN_MAX_NAME + 1);
    if (length > PATTERN_MAX_NAME)
        return false;
    const positions end = (positions)1 << length, all = end | (end - 1);
    positions now = 1;
    for (const char *p = pattern; now && *p && *p != '/'; p++) {
        if (*p == '*') {
            now = all & (~(positions)0 << first_position(now));
        } else if (*p == '?') {
            now = all & (now << 1);
        } else if (*p == '[' || *p == '{') {
            const char *close = find_close(p);
            if (!close)
                return false;
            now = *p == '[' ? after_set(now, name, p + 1, close) : after_any_word(now, name, p + 1, close);
            p = close;
        } else {
            now = after_word(now, name, p, 1);
        }
    }
    return now & end;
}
