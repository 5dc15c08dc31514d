/* conf/quote.h: where a value ends on a line, and how to write one so that it ends there.
 *
 * A value is bare, or within quotes: "...", '...' or a word processor's curly ones. Within "...", \" is a
 * quote and \\ a backslash. A comment starts at # or ; outside quotes. In free text it must follow a space,
 * and a # before a digit is text, so that `label = Mic #2` keeps its number. */
#pragma once

#include "dsp/error.h"

#include <stdio.h>

/* If *cursor is at an opening quote, undoes the quoting in place, gives the content in *value, and moves past
 * the closing quote. Otherwise *value is NULL. Fails if the quote is not closed. */
bool quote_take(char **cursor, char **value, struct error *err);
/* The value that `text`, the rest of a line, holds: in place, without quotes, comment or surrounding space.
 */
bool quote_take_rest(char *text, bool is_free_text, char **value, struct error *err);
/* Writes free text for quote_take_rest(), in quotes only if it needs them. */
void quote_write(FILE *out, const char *text);
