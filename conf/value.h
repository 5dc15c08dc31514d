/* conf/value.h: a parameter's value to and from text. */
#pragma once

#include "dsp/param.h"

/* Reads text as a user types it ("3.4 m", "Yes", "0,7", "a,b"), without quotes. On success the caller clears
 * *v. The range is left to param_check(), which stage_set() and channel_set() call. */
bool value_parse(const struct param *p, const char *text, struct value *v, struct error *err);
/* A number as a message sends it, in the bare unit. For a whole parameter it is rounded. */
bool value_from_number(const struct param *p, double number, struct value *v, struct error *err);

/* Text that value_parse() reads back as the same value: "85", "108smp", "yes", "sine", "1 -0.5". No quotes
 * are added. The caller frees it. NULL if out of memory. */
char *value_format(const struct param *p, const struct value *v);

enum { VALUE_LABEL_SIZE = MAX_LABEL_BYTES + 1 };

/* Short, for a display: "85 Hz", "1.2 kHz", "-1.5 dB", "108 smp", "on", "12 points". */
void value_label(const struct param *p, const struct value *v, char label[VALUE_LABEL_SIZE]);
/* Whether it is left out, with no default to stand in for it. */
bool value_is_none(const struct param *p, const struct value *v);
