/* daemon/web/listen.h: the addresses that one OSCQuery client LISTENs to. An address stays while its stage is
 * gone, and is heard from again when a preset brings it back. A zeroed struct is an empty one. */
#pragma once

#include "daemon/osc/osc.h"
#include "daemon/web/node.h"

enum { MAX_LISTENS = 16384 };

struct listens {
    struct listen **sorted;
    size_t n, room;
    size_t n_stale, cursor;
};

bool listens_add(struct listens *l, const struct live *live, const char *address, struct error *err);
void listens_remove(struct listens *l, const char *address);
void listens_clear(struct listens *l);

/* A client's own change comes back only once it has stopped making it, so that no echo fights a finger. */
void listens_mark(struct listens *l, const struct rig *rig, struct path path, bool is_own);
void listens_mark_all(struct listens *l);
/* Takes one marked address that is due, and sends its value if that differs from the last. false if none is
 * due. */
bool listens_send_next(struct listens *l, const struct live *live, const struct osc_peer *to);
