/* daemon/live/view.h: a rig as the engine is given it: without the stages that have no design yet, and with
 * the hidden tracking delays and the patch's mutes. It borrows nearly all from the rig, so it is cheap to
 * make, and holds only until that changes. */
#pragma once

#include "daemon/live/patch.h"

/* A zeroed one is empty. */
struct view {
    struct rig rig;
    struct channel channels[MAX_CHANNELS];
    struct stage *own_stages[MAX_CHANNELS]; /* Room for the chains that differ from the rig's. */
    struct stage *tracking[ENGINE_SLOTS];   /* Kept, so that one is designed only when it changes. */
};

/* patch must have followed `rig`; NULL leaves out what it would add. NULL if out of memory. */
const struct rig *view_of(struct view *v, const struct rig *rig, const struct patch *patch, double rate_hz);
void view_clear(struct view *v);
