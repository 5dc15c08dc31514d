/* Column names. A comment may speak of frequency and phase too, so a line counts as the header only if it
 * falls into as many names as the rows have cells. */
#include "conf/measurement_table.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

static bool has_any(const char *name, const char *const *words)
{
    for (; *words; words++)
        if (strcasestr(name, *words))
            return true;
    return false;
}

#define HAS_ANY(name, ...) has_any(name, (const char *const[]){ __VA_ARGS__, NULL })

/* N_COLUMN_KINDS for any other. */
static enum column kind_of(const char *name)
{
    bool is_prose = strspn(name, "+-0123456789") > 0 || strpbrk(name, ":=");
    if (is_prose && !HAS_ANY(name, "(", "["))
        return N_COLUMN_KINDS;
    if (HAS_ANY(name, "minimum", "min phase", "min_phase", "excess", "thd", "delay", "ohm"))
        return N_COLUMN_KINDS;
    if (HAS_ANY(name, "coh", "koh"))
        return COLUMN_COHERENCE;
    if (HAS_ANY(name, "phase", "fase", "deg", "°", "angle", "(rad", "[rad"))
        return COLUMN_PHASE;
    if (HAS_ANY(name, "db", "spl", "mag", "level", "ampl", "gain", "pegel", "niveau"))
        return COLUMN_DB;
    if (HAS_ANY(name, "freq", "fréq", "frec", "hz") || strcasecmp(name, "f") == 0)
        return COLUMN_HZ;
    return N_COLUMN_KINDS;
}

static bool read_names(const struct cells *names, struct columns *out)
{
    struct columns c = { .at = { -1, -1, -1, -1 }, .named = true };
    for (size_t i = 0; i < names->n; i++) {
        const char *name = names->text[i];
        enum column kind = kind_of(name);
        if (kind == N_COLUMN_KINDS)
            continue;
        if (c.at[kind] >= 0) {
            c.more_traces |= kind == COLUMN_PHASE;
            continue;
        }
        c.at[kind] = (int)i;
        c.in_kilohertz |= kind == COLUMN_HZ && HAS_ANY(name, "khz");
        c.in_radians |= kind == COLUMN_PHASE && HAS_ANY(name, "(rad", "[rad", "_rad", " rad", "/rad");
    }
    if (c.at[COLUMN_HZ] < 0 || (c.at[COLUMN_DB] < 0 && c.at[COLUMN_PHASE] < 0))
        return false;
    *out = c;
    return true;
}

enum word_rule { UNITS_JOIN, UNITS_END, GAPS_END, N_WORD_RULES };

/* Whether the run of spaces at `at` ends a name, where names may hold spaces themselves. */
static bool ends_name(const char *at, enum word_rule rule)
{
    size_t spaces = strspn(at, " ");
    if (rule == UNITS_JOIN)
        return at[spaces] != '(' && at[spaces] != '[';
    return rule == UNITS_END ? at[-1] == ')' || at[-1] == ']' : spaces > 1;
}

static void split_words(const char *line, enum word_rule rule, struct cells *names)
{
    char marked[TABLE_COLUMNS * CELL_SIZE];
    snprintf(marked, sizeof marked, "%s", line);
    for (size_t i = 1; marked[i - 1] && marked[i]; i++)
        if (line[i] == ' ' && line[i - 1] != ' ' && ends_name(line + i, rule))
            marked[i] = '\t';
    cells_split(marked, BY_TAB, names);
}

bool columns_from_header(const char *line, size_t width, struct columns *out)
{
    line += strspn(line, " *#%!/");
    struct cells names;
    for (enum separator s = 0; s < BY_SPACE; s++) {
        cells_split(line, s, &names);
        bool fits = names.n == width || (names.n > 1 && s == BY_TAB) || names.n == width + 1;
        if (fits && read_names(&names, out))
            return true;
    }
    for (enum word_rule rule = 0; rule < N_WORD_RULES; rule++) {
        split_words(line, rule, &names);
        if (names.n == width && read_names(&names, out))
            return true;
    }
    return false;
}
