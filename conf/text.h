/* conf/text.h: the one place where a user's text file is read and decoded. Whatever it was saved as (UTF-8,
 * UTF-16 or UTF-32 with or without a BOM, Windows-1252; LF, CRLF or CR), the result is UTF-8 with LF. */
#pragma once

#include "dsp/base.h"
#include "dsp/error.h"

#include <stdio.h>

/* The caller frees the result. NULL sets err, which names the path: unreadable, over max_bytes, or not text.
 */
char *text_load(const char *path, size_t max_bytes, struct error *err);
/* The same for bytes in memory. Its errors name no file. */
char *text_decode(const void *bytes, size_t size, struct error *err);

/* Cuts the next line out of the text at *cursor, in place, without its LF. NULL at the end. */
char *text_next_line(char **cursor);
/* Space here is a blank, a tab, a line end, or a no-break or thin space. */
size_t text_space_length(const char *text); /* In bytes, of the run of space that text starts with. */
char *text_trim(char *text);                /* In place, at both ends. */
/* If *cursor starts with `word`, in any letter case, moves past it. */
bool text_take(const char **cursor, const char *word);

/* Ends an open_memstream() on *text, and gives the text. If memory ran out, frees it and gives NULL. */
char *text_close_stream(FILE *stream, char **text);
