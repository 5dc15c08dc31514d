#include "dsp/suggest.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { LONGEST = 2 * NAME_SIZE };

static bool alike(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* How many letters must be added, dropped, changed or swapped with a neighbour. */
static size_t edit_distance(const char *a, size_t n, const char *b, size_t m)
{
    size_t rows[3][LONGEST + 1] = { 0 };
    for (size_t i = 0; i <= n; i++) {
        size_t *row = rows[i % 3], *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        for (size_t j = 0; j <= m; j++) {
            if (i == 0 || j == 0) {
                row[j] = i + j;
                continue;
            }
            row[j] = smaller(smaller(above[j], row[j - 1]) + 1, above[j - 1] + !alike(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && alike(a[i - 1], b[j - 2]) && alike(a[i - 2], b[j - 1]))
                row[j] = smaller(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[n % 3][m];
}

void suggest_offer(struct suggestion *s, const char *name)
{
    size_t n = strnlen(s->typed, LONGEST), m = strnlen(name, LONGEST), used = strlen(s->offered);
    if (!s->more && used + m + 3 <= sizeof s->offered)
        snprintf(s->offered + used, sizeof s->offered - used, "%s%s", used ? ", " : "", name);
    else
        s->more = true;

    size_t distance = edit_distance(s->typed, n, name, m), shorter = smaller(n, m);
    bool shortened = shorter >= 3 && strncasecmp(s->typed, name, shorter) == 0;
    bool near = distance <= (shorter < 2 ? 0U : shorter < 5 ? 1U : 2U);
    if ((near || shortened) && (!s->best || distance < s->distance)) {
        s->best = name;
        s->distance = distance;
    }
}

void suggest_write(const struct suggestion *s, const char *what, struct error *err)
{
    if (s->best)
        error_write(err, "unknown %s \"%.60s\" (did you mean \"%s\"?)", what, s->typed, s->best);
    else if (*s->offered)
        error_write(err, "unknown %s \"%.60s\" (known: %s%s)", what, s->typed, s->offered,
                    s->more ? ", ..." : "");
    else
        error_write(err, "unknown %s \"%.60s\" (there are none)", what, s->typed);
}
