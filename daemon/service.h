/* daemon/service.h: life under a service manager: readiness, the watchdog, and locked memory. With no manager
 * the notices go nowhere. Control thread. */
#pragma once

#include "daemon/live.h"

#include <ev.h>

struct service {
    struct live *live;
    ev_timer timer;
    bool watched;
    const char *shown; /* The last status line. */
};

void service_lock_memory(void); /* Or warns that it may not. */

/* Says "ready", which does not wait for JACK, and feeds the watchdog for as long as the audio is not stalled.
 */
void service_start(struct service *s, struct live *live);
void service_reloading(void);
void service_reloaded(void); /* Whether or not that went well. */
void service_stopping(void);
void service_stop(struct service *s);
