/* daemon/web/node.h: the OSC address space as OSCQuery describes it. A node is looked up in the live rig by
 * its address, and holds only until the next edit. */
#pragma once

#include "conf/path.h"
#include "conf/preset.h"
#include "daemon/live.h"

#include <cjson/cJSON.h>

enum { ADDRESS_SIZE = PATH_TEXT_SIZE + 16 };

/* The four views of the rig's values: /ch/..., /fader/..., /nudge/... and /label/... */
enum space { SPACE_CH, SPACE_FADER, SPACE_NUDGE, SPACE_LABEL, N_SPACES };
extern const char *const space_names[N_SPACES];

struct node_method {
    const char *address;
    const char *type; /* NULL for a container. N, for nil, is what OSCQuery clients show as a button. */
    const char *help;
    bool is_sent; /* By the daemon, not to it. */
};

struct node {
    char address[ADDRESS_SIZE];
    const struct node_method *method; /* Only for an address outside the spaces, which has no more. */
    enum space space;
    const struct channel *channel;
    const struct stage *stage;
    const struct param *param; /* NULL for a mere container. A stage named like a key has both. */
    struct path path;
};

/* Any name under /preset/load is taken for a preset. */
bool node_find(const struct live *live, const char *address, struct node *node);
const char *node_preset_name(const struct node *node); /* That name, or NULL. */
bool node_has_value(const struct node *node);
bool node_has_children(const struct node *node);
/* On success the caller frees children->names. */
bool node_children(struct live *live, const struct node *node, struct preset_list *children);
/* All but CONTENTS. The caller deletes it. NULL if out of memory. */
cJSON *node_attributes(const struct live *live, const struct node *node);
