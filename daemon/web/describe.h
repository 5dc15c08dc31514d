/* daemon/web/describe.h: parts of the live rig as JSON for the page, in the forms that
 * daemon/web/page/messages.js gives. The caller deletes each. NULL if out of memory. */
#pragma once

#include "daemon/live.h"

#include <cjson/cJSON.h>

cJSON *describe_types(void);
cJSON *describe_presets(struct live *live);
cJSON *describe_status(struct live *live);
cJSON *describe_rig(const struct live *live);
cJSON *describe_channel(const struct live *live, const struct channel *c);
cJSON *describe_stage(const struct live *live, const struct channel *c, size_t index);
cJSON *describe_meter(const struct live *live, const struct channel *c);
