/* daemon/fronts.h: the parts that let others drive the live rig, started and stopped in order. */
#pragma once

#include "daemon/live.h"

struct fronts {
    struct osc *osc;
    struct align *align;
    struct web *web;
    struct announce *announce;
};

bool fronts_start(struct fronts *f, struct live *live, struct error *err);
void fronts_stop(struct fronts *f); /* Also after a start that failed, or on a zeroed struct. */
