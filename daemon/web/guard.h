/* daemon/web/guard.h: keeps other web sites away from the rig. A browser lets any site open a WebSocket to
 * any address, but names that site in Origin. A site can also point its own name at us (DNS rebinding); then
 * the Origin matches, but Host is a name that is not ours. */
#pragma once

#include "conf/settings.h"

/* `origin` is NULL if the request has none. `machine` is this machine's name. */
bool guard_admits(const struct settings *s, const char *machine, const char *host, const char *origin,
                  struct error *err);
