/* ctl/apdesign/exchange/apo_filter.h: one filter, as Equalizer APO and REW write it. `entry` is its whole
 * line. */
#pragma once

#include "ctl/apdesign/exchange/import.h"

/* `text` follows the colon of "Filter 1: ON AP Fc 85 Hz Q 0.9". */
bool apo_read_filter(struct import *im, const char *entry, const char *text, struct error *err);
/* REW also writes a table, with columns such as Enabled, Type, Frequency(Hz) and Q. */
bool apo_is_header(const char *line);
bool apo_read_row(struct import *im, const char *header, const char *entry, struct error *err);
/* Moves past `word`, in any letter case, and the space after it, unless a letter follows it. */
bool apo_take_word(const char **cursor, const char *word);
