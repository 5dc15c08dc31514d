/* conf/measurement_table.h: the parts of the measurement reader: rows of cells, and the names of columns. */
#pragma once

#include "dsp/base.h"

enum { TABLE_COLUMNS = 32, CELL_SIZE = 64 }; /* Further columns are not looked at. */

enum separator { BY_TAB, BY_SEMICOLON, BY_BAR, BY_COMMA_AND_SPACE, BY_COMMA, BY_SPACE, N_SEPARATORS };

struct dialect {
    enum separator separator;
    char decimal_mark;
};

/* Trimmed, without quotes, and without the empty ones at the end. */
struct cells {
    size_t n;
    char text[TABLE_COLUMNS][CELL_SIZE];
};

enum cell_kind { CELL_NUMBER, CELL_MISSING, CELL_TEXT };

/* measurement_cells.c */

void cells_split(const char *line, enum separator separator, struct cells *out);
enum cell_kind cell_read(const char *cell, char decimal_mark, double *x);
/* Whether they start with a number, and hold a second value or the mark of a missing one. */
bool cells_are_row(const struct cells *cells, char decimal_mark);
/* The dialect in which most of the lines are rows. */
struct dialect dialect_guess(const char *text);

/* measurement_columns.c */

enum column { COLUMN_HZ, COLUMN_DB, COLUMN_PHASE, COLUMN_COHERENCE, N_COLUMN_KINDS };

struct columns {
    int at[N_COLUMN_KINDS]; /* Or -1. */
    bool named, in_kilohertz, in_radians, more_traces;
};

/* Whether the line names the columns of a table that is `width` wide. If not, *out stays as it was. */
bool columns_from_header(const char *line, size_t width, struct columns *out);
