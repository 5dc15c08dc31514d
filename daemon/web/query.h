/* daemon/web/query.h: the answer to an OSCQuery request. */
#pragma once

#include "daemon/web/tree.h"

/* At most one of the last three is set. The caller frees the text or the tree. */
struct query_answer {
    const char *status; /* "200 OK" */
    const char *refusal;
    char *text;
    struct tree *tree;
};

/* `attribute` is what follows the question mark, or "". */
struct query_answer query_answer(struct live *live, const char *path, const char *attribute);
