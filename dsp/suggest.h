/* dsp/suggest.h: finds the name that a mistyped one was meant to be. Start with { .typed = word }, offer
 * every name that exists, then fail with suggest_error(). */
#pragma once

#include "dsp/base.h"
#include "dsp/error.h"

struct suggestion {
    const char *typed, *best;
    size_t distance;
    char offered[300]; /* The first few names, to list when none is near. */
    bool more;
};

void suggest_offer(struct suggestion *s, const char *name); /* Borrows name. */
/* Writes `unknown WHAT "typed" (did you mean "best"?)`, or lists the names that were offered. */
void suggest_write(const struct suggestion *s, const char *what, struct error *err);
#define suggest_error(...) (suggest_write(__VA_ARGS__), false)
