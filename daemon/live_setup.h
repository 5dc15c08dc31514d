/* daemon/live_setup.h: making and ending the live rig, for main() and for tests. A live rig needs no JACK
 * server: without one it takes edits just the same, so a front end can be tested on it in one process. */
#pragma once

#include "daemon/live.h"

/* Takes over what `config` holds, leaving it empty, and designs its stages. NULL sets err. */
struct live *live_new(struct ev_loop *loop, struct config *config, struct error *err);
/* Ends all that is under way, and calls every completion that is owed. Call it before stopping front ends. */
void live_finish(struct live *live);
void live_free(struct live *live); /* Accepts NULL. */
