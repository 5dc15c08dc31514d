/* daemon/live_setup.h: making and ending the live rig, for main() and for tests. A live rig needs no JACK
 * server: without one it takes edits just the same, so a front end can be tested on it in one process. */
#pragma once

#include "daemon/live.h"

/* Takes over what `config` holds, leaving it empty, and designs its stages; slow designs end later,
 * from the loop. NULL sets err. */
struct live *live_new(struct ev_loop *loop, struct config *config, struct error *err);
/* Ends all that is under way, and calls every completion that is owed. Call it before stopping front ends. */
void live_finish(struct live *live);
void live_free(struct live *live); /* Accepts NULL. */

/* Before live_connect(): puts `rig`, whose values were checked at rate_hz, in place of the config's, and
 * leaves it empty. */
void live_restore(struct live *live, struct rig *rig, double rate_hz);
/* Makes the rig and the settings those of `config`, but for what needs a restart. The caller still clears it.
 */
bool live_reload(struct live *live, struct config *config, struct error *err);

/* Joins a JACK server, NULL for the default one, whenever there is one. `stopped` is called from the loop,
 * with a failure if another client has our name, or with none at the end of live_fade_out(). */
bool live_connect(struct live *live, const char *server, completion *stopped, void *ctx, struct error *err);
void live_fade_out(struct live *live);
/* Before live_free(). false if the server blocks it: then free nothing, and end the process. */
bool live_disconnect(struct live *live);
/* Whether the server is there but the audio callback has stopped, or closing the client hangs. */
bool live_is_stalled(const struct live *live);
