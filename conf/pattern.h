/* conf/pattern.h: OSC address patterns, matched one part (the text between two slashes) at a time.
 *
 * `*` is any run of characters, `?` any one, `[a-c]` and `[!a-c]` one from or not from a set, and `{a,b}` one
 * of the words. The matcher never backtracks: its time is linear in the pattern, whatever the pattern is. */
#pragma once

#include "dsp/base.h"
#include "dsp/error.h"

enum {
    PATTERN_MAX_LENGTH = 1024, /* Of a whole address. */
    PATTERN_MAX_NAME = 63,     /* A longer name matches nothing. */
};

/* Whether text holds any of `*?[{`. */
bool pattern_has_wildcards(const char *text);
/* Refuses a pattern that is too long, or has a bracket or brace that is not closed within its part. */
bool pattern_check(const char *pattern, struct error *err);
/* Matches the first part of pattern, which ends at a slash or the NUL. A malformed one matches nothing. */
bool pattern_match(const char *pattern, const char *name);
