#include "conf/measurement.h"

#include "conf/measurement_table.h"
#include "conf/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { HEADER_LINES = 8, MIN_ROWS = 4, MAX_ROWS = 1 << 21 };

static const double MAX_HZ = 1e7, MAX_DB = 1000, MAX_DEGREES = 1e9;

struct reader {
    struct measurement *m;
    struct measurement_notes *notes;
    struct dialect dialect;
    struct columns columns;
    const char *header[HEADER_LINES]; /* The last lines before the rows, as a ring. */
    size_t n_header, line, capacity, width;
    bool falling, has_fractions;
};

static void note_header_line(struct reader *r, const char *line)
{
    static const char *const phrases[] = { "no timing ref",         "without timing ref",
                                           "without a timing ref",  "timing reference: no",
                                           "timing reference = no", "no time ref" };
    for (size_t i = 0; i < COUNT(phrases); i++)
        r->notes->no_timing_reference |= strcasestr(line, phrases[i]) != NULL;
    if (line[strspn(line, " \t,;|*\"")])
        r->header[r->n_header++ % HEADER_LINES] = line;
}

/* Without names, the order is frequency, level, phase, and then perhaps coherence. */
static void find_columns(struct reader *r, const struct cells *row)
{
    int first = 0;
    while (!row->text[first][0])
        first++;
    r->width = row->n;
    for (int kind = 0; kind < N_COLUMN_KINDS; kind++)
        r->columns.at[kind] = first + kind < (int)row->n ? first + kind : -1;
    for (size_t back = 1; back <= HEADER_LINES && back <= r->n_header; back++)
        if (columns_from_header(r->header[(r->n_header - back) % HEADER_LINES], row->n, &r->columns))
            break;
    r->notes->more_traces = r->columns.more_traces;
}

static bool check_columns(const struct reader *r, struct error *err)
{
    if (r->columns.at[COLUMN_PHASE] < 0)
        return error_set(err, "there is no phase column%s; export a transfer function with its phase",
                         r->columns.named ? " among the names in the header" : "");
    return r->columns.at[COLUMN_DB] >= 0 || error_set(err, "there is no column of level in dB");
}

/* NAN for a value that is missing. */
static bool read_values(struct reader *r, const struct cells *row, double values[N_COLUMN_KINDS],
                        struct error *err)
{
    static const char *const names[] = { "frequency", "level", "phase", "coherence" };
    const double limits[] = { MAX_HZ, MAX_DB, MAX_DEGREES, INFINITY };
    for (size_t kind = 0; kind < N_COLUMN_KINDS; kind++) {
        int at = r->columns.at[kind];
        const char *cell = at >= 0 && (size_t)at < row->n ? row->text[at] : "";
        enum cell_kind read = cell_read(cell, r->dialect.decimal_mark, &values[kind]);
        if (read == CELL_TEXT && (kind != COLUMN_COHERENCE || r->columns.named))
            return error_set(err, "the %s is \"%s\", which is not a number", names[kind], cell);
        if (read != CELL_NUMBER)
            values[kind] = NAN;
        if (fabs(values[kind]) > limits[kind])
            return error_set(err, "a %s of %s is out of range", names[kind], cell);
        r->has_fractions |= strpbrk(cell, ".,eE") != NULL;
    }
    return true;
}

static bool append(struct reader *r, struct measured point, struct error *err)
{
    struct measurement *m = r->m;
    if (m->n > 0) {
        double last_hz = m->points[m->n - 1].hz;
        if (point.hz == last_hz) /* Rounded to too few digits. */
            return true;
        r->falling = m->n == 1 ? point.hz < last_hz : r->falling;
        if (r->falling != (point.hz < last_hz))
            return error_set(err, "%g Hz follows %g Hz: the frequencies are out of order", point.hz, last_hz);
    }
    if (m->n == MAX_ROWS)
        return error_set(err, "there are more than %d rows", MAX_ROWS);
    if (m->n == r->capacity) {
        r->capacity = 2 * r->capacity + 256;
        struct measured *more = realloc(m->points, r->capacity * sizeof *more);
        if (!more)
            return error_no_memory(err);
        m->points = more;
    }
    m->points[m->n++] = point;
    return true;
}

static bool read_row(struct reader *r, const struct cells *row, struct error *err)
{
    double v[N_COLUMN_KINDS];
    if (!read_values(r, row, v, err))
        return false;
    if (!(v[COLUMN_HZ] > 0))
        return !(v[COLUMN_HZ] < 0) || error_set(err, "a frequency of %g Hz is out of range", v[COLUMN_HZ]);
    struct measured point = { v[COLUMN_HZ] * (r->columns.in_kilohertz ? 1000 : 1), v[COLUMN_DB],
                              v[COLUMN_PHASE] * (r->columns.in_radians ? 1 : M_PI / 180),
                              v[COLUMN_COHERENCE] };
    return append(r, point, err);
}

static bool is_damaged_row(const struct reader *r, const char *line, const struct cells *row)
{
    line += strspn(line, " \t\"");
    if (*line && strchr("*#%;!/", *line))
        return false;
    size_t n_numbers = 0;
    for (size_t i = 0; i < row->n; i++)
        n_numbers += cell_read(row->text[i], r->dialect.decimal_mark, &(double){ 0 }) == CELL_NUMBER;
    return row->n == r->width ? n_numbers + 1 >= r->width
                              : row->n > 0 && n_numbers > 0 && strspn(line, "0123456789") > 0;
}

/* Text is a header before the rows, and a comment among them, unless it looks like a damaged row. */
static bool read_line(struct reader *r, const char *line, struct error *err)
{
    struct cells row;
    cells_split(line, r->dialect.separator, &row);
    bool is_row = cells_are_row(&row, r->dialect.decimal_mark);
    if (!is_row && r->width == 0)
        note_header_line(r, line);
    if (!is_row && (r->width == 0 || !is_damaged_row(r, line, &row)))
        return true;
    if (r->width == 0) {
        find_columns(r, &row);
        if (!check_columns(r, err))
            return false;
    }
    return read_row(r, &row, err);
}

/* A fourth column with no name is coherence only if it looks like it. */
static void settle_coherence(const struct reader *r)
{
    struct measurement *m = r->m;
    double least = 0, most = 0;
    for (size_t i = 0; i < m->n; i++) {
        least = fmin(least, m->points[i].coherence);
        most = fmax(most, m->points[i].coherence);
    }
    bool in_percent = r->columns.named && most > 1.5;
    bool is_coherence = r->columns.at[COLUMN_COHERENCE] >= 0 &&
                        (r->columns.named || (least == 0 && most > 0.2 && most < 1.001));
    for (struct measured *p = m->points; p < m->points + m->n; p++) {
        p->coherence =
            !is_coherence || isnan(p->coherence) ? 1 : clamp(p->coherence / (in_percent ? 100 : 1), 0, 1);
        if (isnan(p->db) || isnan(p->phase))
            *p = (struct measured){ .hz = p->hz };
    }
}

static bool check_values(const struct reader *r, struct error *err)
{
    const struct measured *last = NULL;
    size_t n_valid = 0, n_wraps = 0;
    double lowest = INFINITY, highest = -INFINITY, quietest = INFINITY, loudest = -INFINITY;
    for (const struct measured *p = r->m->points; p < r->m->points + r->m->n; p++) {
        if (p->coherence == 0)
            continue;
        n_valid++;
        n_wraps +=
            last && last->db * p->db < 0 && fabs(p->db - last->db) > 270 && fabs(p->db - last->db) <= 360;
        lowest = fmin(lowest, p->phase * 180 / M_PI);
        highest = fmax(highest, p->phase * 180 / M_PI);
        quietest = fmin(quietest, p->db);
        loudest = fmax(loudest, p->db);
        last = p;
    }
    if (r->dialect.separator == BY_COMMA && !r->has_fractions && r->width >= 5)
        return error_set(err,
                         "commas seem to be both the separator and the decimal mark, which is ambiguous; "
                         "export with tabs or semicolons");
    if (n_valid < MIN_ROWS)
        return error_set(err, "only %zu rows have a level, a phase and some coherence; at least %d must",
                         n_valid, MIN_ROWS);
    if (n_wraps > 0 && !r->columns.named)
        return error_set(err, "the second column wraps like a phase; name the columns in a header line");
    /* A level cannot vary without the phase: the column is a filler, or coherence. */
    return lowest < 0 || highest > 1.001 || loudest - quietest < 1 ||
           error_set(err, "there is no phase: its column only runs from %g to %g; export with phase", lowest,
                     highest);
}

static void reverse(struct measurement *m)
{
    for (size_t i = 0; i < m->n / 2; i++) {
        struct measured p = m->points[i];
        m->points[i] = m->points[m->n - 1 - i];
        m->points[m->n - 1 - i] = p;
    }
}

static bool read_text(struct reader *r, char *text, struct error *err)
{
    const char *name = r->m->name;
    for (char *line; (line = text_next_line(&text));) {
        r->line++;
        if (!read_line(r, line, err))
            return error_at(err, "%s:%zu", name, r->line);
    }
    if (r->m->n == 0)
        return error_set(
            err, "%s: neither a sound file nor a measurement: no rows of frequency, level and phase", name);
    if (r->falling)
        reverse(r->m);
    settle_coherence(r);
    return check_values(r, err) || error_at(err, "%s", name);
}

bool measurement_parse(struct measurement *m, const char *name, char *text, struct measurement_notes *notes,
                       struct error *err)
{
    *m = (struct measurement){ .name = name };
    *notes = (struct measurement_notes){ 0 };
    struct reader r = { .m = m, .notes = notes, .dialect = dialect_guess(text) };
    if (read_text(&r, text, err) && measurement_finish(m, err))
        return true;
    measurement_clear(m);
    return false;
}

bool measurement_load(struct measurement *m, const char *path, struct measurement_notes *notes,
                      struct error *err)
{
    char *text = text_load(path, MAX_MEASUREMENT_BYTES, err);
    bool ok = text && measurement_parse(m, path, text, notes, err);
    free(text);
    return ok;
}
