/* daemon/web/shape.h: which channels and stages a rig has, kept to tell OSCQuery clients what came and went.
 */
#pragma once

#include "dsp/rig.h"

struct shape;

struct shape *shape_new(const struct rig *rig); /* Release it with free(). NULL if out of memory. */

/* `command` is PATH_ADDED, PATH_REMOVED or PATH_CHANGED. */
typedef void shape_notice(void *context, const char *command, const char *address);
/* Reports how the rig differs from *shape, and makes *shape the rig's. A large change is reported as one, of
 * the root. */
void shape_update(struct shape **shape, const struct rig *rig, shape_notice *notice, void *context);
