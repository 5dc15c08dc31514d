/* daemon/announce.h: tells the network of the daemon through Avahi, as _osc._udp and, while the web server is
 * on, _oscjson._tcp. Avahi and D-Bus may be absent, come later or restart. Call from the control thread. */
#pragma once

#include "daemon/live.h"

struct announce;

/* NULL on loopback, where there is nothing to announce, or after a warning: it is never needed. */
struct announce *announce_start(struct live *live);
void announce_stop(struct announce *a); /* Accepts NULL. */
