/* daemon/web/web.h: OSCQuery and the web page, over TCP on the OSC port's number. Control thread only.
 * It follows the config: a reload may turn it on or off, and shuts out clients that `allow` no longer admits.
 */
#pragma once

#include "daemon/live.h"

struct osc;
struct web;

/* With `web = no` it opens nothing. NULL sets err, as when the port is taken. */
struct web *web_start(struct live *live, struct osc *osc, struct error *err);
void web_stop(struct web *web); /* Before the OSC server is freed. Accepts NULL. */
