/* daemon/web/download.h: the running rig's TouchOSC layout, made on a worker thread. */
#pragma once

#include "daemon/web/server.h"

struct download;

/* Calls `ready` from the loop, unless it is cancelled first. NULL sets err, as when too many are under way.
 */
struct download *download_start(struct web *web, void (*ready)(void *context), void *context,
                                struct error *err);
bool download_is_ready(const struct download *d);
/* Either of these ends it. The caller frees the bytes; NULL sets err. download_cancel() accepts NULL. */
char *download_finish(struct download *d, size_t *size, struct error *err);
void download_cancel(struct download *d);
