/* Analysers and spreadsheets disagree on separators and decimal marks, and a comma can be either. No file
 * says which, so each reading is tried on a sample of the lines. */
#include "conf/measurement_table.h"

#include "conf/number.h"
#include "conf/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { SAMPLE_LINES = 200 };

/* How many bytes of separator start here. */
static size_t separator_length(const char *at, enum separator separator)
{
    switch (separator) {
    case BY_TAB:
        return *at == '\t';
    case BY_SEMICOLON:
        return *at == ';';
    case BY_BAR:
        return *at == '|';
    case BY_COMMA_AND_SPACE:
        return *at == ',' && (at[1] == ' ' || at[1] == '\t' || at[1] == '\0');
    case BY_COMMA:
        return *at == ',';
    default:
        return text_space_length(at);
    }
}

static const char *take_cell(const char *at, enum separator separator, char cell[CELL_SIZE])
{
    char raw[CELL_SIZE];
    size_t n = 0;
    bool quoted = false;
    for (; *at && (quoted || separator_length(at, separator) == 0); at++) {
        if (*at == '"')
            quoted = !quoted;
        else if (n + 1 < CELL_SIZE && (n > 0 || *at != ' '))
            raw[n++] = *at;
    }
    raw[n] = '\0';
    snprintf(cell, CELL_SIZE, "%s", text_trim(raw));
    return *at ? at + separator_length(at, separator) : at;
}

void cells_split(const char *line, enum separator separator, struct cells *out)
{
    if (separator == BY_SPACE)
        line += text_space_length(line);
    for (out->n = 0; *line && out->n < TABLE_COLUMNS; out->n++)
        line = take_cell(line, separator, out->text[out->n]);
    while (out->n > 0 && !out->text[out->n - 1][0])
        out->n--;
}

static size_t digits_at(const char *text)
{
    return strspn(text, "0123456789");
}

/* Whether what follows the leading digits could be a mark of thousands. */
static size_t group_mark_length(const char *digits, const char *at)
{
    size_t length = *at == '.' || *at == ',' || *at == '\'' ? 1 : text_space_length(at);
    return length > 0 && at > digits && *digits != '0' && digits_at(digits) <= 3 &&
                   digits_at(at + length) == 3
               ? length
               : 0;
}

static void drop_group_marks(const char *cell, char decimal_mark, char out[CELL_SIZE])
{
    const char *digits = cell + strcspn(cell, "0123456789.,"), *at = digits + digits_at(digits);
    size_t n = (size_t)(at - cell), length;
    memcpy(out, cell, n);
    while (*at != decimal_mark && (length = group_mark_length(digits, at)) > 0) {
        memcpy(out + n, at + length, 3);
        n += 3;
        at += length + 3;
    }
    snprintf(out + n, CELL_SIZE - n, "%s", at);
}

static bool is_one_of(const char *text, const char *const *words, size_t n)
{
    for (size_t i = 0; i < n; i++)
        if (strcasecmp(text, words[i]) == 0)
            return true;
    return false;
}

enum cell_kind cell_read(const char *cell, char decimal_mark, double *x)
{
    static const char *const missing[] = { "",     "*",  "-",   "nan",  "-nan", "inf",
                                           "-inf", "na", "n/a", "#n/a", "null" };
    static const char *const units[] = { "", "Hz", "dB", "deg", "°", "%" };
    if (!isdigit((unsigned char)*cell) && is_one_of(cell, missing, COUNT(missing)))
        return CELL_MISSING;
    char plain[CELL_SIZE];
    drop_group_marks(cell, decimal_mark, plain);
    const char *rest = plain;
    if (!number_scan(&rest, COMMA_DECIMAL, x, NULL))
        return CELL_TEXT;
    return is_one_of(rest + text_space_length(rest), units, COUNT(units)) ? CELL_NUMBER : CELL_TEXT;
}

bool cells_are_row(const struct cells *cells, char decimal_mark)
{
    size_t first = 0;
    while (first < cells->n && !cells->text[first][0])
        first++;
    double x;
    return first + 2 <= cells->n && cell_read(cells->text[first], decimal_mark, &x) == CELL_NUMBER &&
           cell_read(cells->text[first + 1], decimal_mark, &x) != CELL_TEXT;
}

struct tally {
    long fit;         /* Rows, less their cells that are no values. */
    long for_a_comma; /* As the decimal mark. */
};

/* A mark before exactly three digits may be one of thousands, and says less. */
static long comma_vote(const char *cell)
{
    const char *digits = cell + strcspn(cell, "0123456789.,"), *mark = NULL;
    for (const char *at = digits; *at; at++)
        mark = *at == '.' || *at == ',' ? at : mark;
    if (!mark)
        return 0;
    bool in_doubt = mark == digits + digits_at(digits) && group_mark_length(digits, mark) > 0;
    return (*mark == ',' ? 1L : -1L) * (in_doubt ? 1 : 4);
}

static void tally_line(const char *line, enum separator separator, struct tally *t)
{
    struct cells cells;
    cells_split(line, separator, &cells);
    if (!cells_are_row(&cells, '.'))
        return;
    bool clean = true;
    for (size_t i = 0; i < cells.n; i++) {
        double x;
        enum cell_kind kind = cell_read(cells.text[i], '.', &x);
        clean &= kind != CELL_TEXT;
        t->for_a_comma += kind == CELL_NUMBER ? comma_vote(cells.text[i]) : 0;
    }
    t->fit += clean ? 2 : 1;
}

struct dialect dialect_guess(const char *text)
{
    struct tally tallies[N_SEPARATORS] = { 0 };
    size_t n_lines = 0;
    for (const char *at = text; *at && n_lines < SAMPLE_LINES;) {
        char line[TABLE_COLUMNS * CELL_SIZE];
        size_t length = strcspn(at, "\n"), kept = length < sizeof line ? length : sizeof line - 1;
        memcpy(line, at, kept);
        line[kept] = '\0';
        at += length + (at[length] != '\0');
        if (!isdigit(
                (unsigned char)
                    line[text_space_length(line) + strspn(line + text_space_length(line), " \t\";,|+-.")]))
            continue;
        n_lines++;
        for (enum separator s = 0; s < N_SEPARATORS; s++)
            tally_line(line, s, &tallies[s]);
    }
    enum separator best = 0;
    for (enum separator s = 0; s < N_SEPARATORS; s++)
        best = tallies[s].fit > tallies[best].fit ? s : best;
    return (struct dialect){ best, tallies[best].for_a_comma > 0 ? ',' : '.' };
}
