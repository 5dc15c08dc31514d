/* dsp/engine/script.h: the difference between a chain and the wishes for it, in the order of the chain. */
#pragma once

#include "dsp/engine/chain.h"

/* With only `have` the unit is removed, and with only `wish` one is added. */
struct edit {
    struct unit *have;
    const struct wish *wish;
    enum role role;
    bool stays;           /* It is as wished, or already leaving. */
    struct fade *blocker; /* A fade that must end first. */
    struct unit *made;    /* For the caller. */
};

struct script {
    LIST(struct edit) edits;
};

/* Replaces what the script held. false if out of memory. */
bool script_write(struct script *script, const struct chain *c, const struct wish *wishes, size_t n);
/* Whether it wishes for the sounding half of a delay. */
bool script_is_tap(const struct edit *e);
/* For the edit of a delay's tap: the edit of the unit that records for it. */
struct edit *script_recorder(struct edit *tap);
