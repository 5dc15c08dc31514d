/* daemon/web/tree.h: the JSON of a node and all below it, a node at a time. The largest rig comes to tens of
 * megabytes, so it is never held whole. The rig may be edited between steps: what has gone is skipped. */
#pragma once

#include "daemon/web/node.h"

struct tree;

/* With `contents_only`, the top node shows nothing but its CONTENTS. NULL if out of memory. */
struct tree *tree_new(struct live *live, const char *address, bool contents_only);
void tree_free(struct tree *t); /* Accepts NULL. */

enum tree_state { TREE_MORE, TREE_DONE, TREE_FAILED };

/* Writes the next small piece. */
enum tree_state tree_step(struct tree *t, FILE *out);
