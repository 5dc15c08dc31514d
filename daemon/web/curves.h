/* daemon/web/curves.h: the responses that one page plots. They are worked out on a worker thread, from the
 * designs that the engine runs, and only one set is under way at a time. */
#pragma once

#include "daemon/web/server.h"

#include <cjson/cJSON.h>

struct curves;

struct curves *curves_new(struct web *web); /* NULL if out of memory. */
void curves_free(struct curves *c);         /* Accepts NULL. */

/* Reads `pair`, `lowHz` and `highHz` from the DATA of a VIEW command. */
void curves_set(struct curves *c, const cJSON *wish);
void curves_mark(struct curves *c, size_t channel);
/* Starts the work if any is due. Returns whether a message is ready. */
bool curves_tick(struct curves *c, bool structure_changed);
/* false if none is ready. The caller frees *text. */
bool curves_take(struct curves *c, char **text);
