/* daemon/osc/match.h: finding the values that a path or a pattern names. */
#pragma once

#include "conf/path.h"
#include "daemon/osc/server.h"

struct match {
    struct call *call;
    const struct osc_message *message;
    const char *text; /* The address after /ch/, /fader/ or /nudge/. */
    bool is_pattern;
    size_t n_found;
};

/* May change values, but neither add nor remove stages. */
typedef bool match_visitor(struct match *match, struct path path, struct error *err);

/* Calls `visit` for each value that the message's address names, until one fails. Naming none is a failure.
 */
bool match_each(struct call *call, const struct osc_message *message, match_visitor *visit,
                struct error *err);
