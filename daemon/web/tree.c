#include "daemon/web/tree.h"

#include "daemon/web/json.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_DEPTH = 4 }; /* Of containers: the root, a space, a channel, a stage. */

struct level {
    char address[ADDRESS_SIZE];
    struct preset_list children;
    size_t next, written;
};

struct tree {
    struct live *live;
    char top[ADDRESS_SIZE];
    bool contents_only;
    size_t depth;
    struct level levels[MAX_DEPTH];
};

struct tree *tree_new(struct live *live, const char *address, bool contents_only)
{
    struct tree *t = calloc(1, sizeof *t);
    if (t) {
        t->live = live;
        t->contents_only = contents_only;
        snprintf(t->top, sizeof t->top, "%s", address);
    }
    return t;
}

void tree_free(struct tree *t)
{
    while (t && t->depth)
        free(t->levels[--t->depth].children.names);
    free(t);
}

/* A container is left open, for its children. */
static bool write_node(struct tree *t, const struct node *node, FILE *out)
{
    char *text = json_finish(node_attributes(t->live, node));
    if (!text)
        return false;
    const bool opens = node_has_children(node);
    if (t->contents_only && !t->depth)
        fputs("{\"CONTENTS\":{", out);
    else if (opens)
        fprintf(out, "%.*s,\"CONTENTS\":{", (int)strlen(text) - 1, text);
    else
        fputs(text, out);
    free(text);
    if (!opens)
        return true;
    struct level *level = &t->levels[t->depth++];
    *level = (struct level){ 0 };
    snprintf(level->address, sizeof level->address, "%s", node->address[1] ? node->address : "");
    return node_children(t->live, node, &level->children);
}

static bool write_next_child(struct tree *t, struct level *level, FILE *out)
{
    const char *name = level->children.names[level->next++];
    char address[ADDRESS_SIZE + NAME_SIZE];
    struct node node;
    snprintf(address, sizeof address, "%s/%s", level->address, name);
    if (!node_find(t->live, address, &node))
        return true;
    fprintf(out, "%s\"%s\":", level->written++ ? "," : "", name); /* A name needs no escaping. */
    return write_node(t, &node, out);
}

enum tree_state tree_step(struct tree *t, FILE *out)
{
    struct level *level = t->depth ? &t->levels[t->depth - 1] : NULL;
    struct node top;
    bool ok = true;
    if (!level) {
        ok = node_find(t->live, t->top, &top) && write_node(t, &top, out);
    } else if (level->next < level->children.n) {
        ok = write_next_child(t, level, out);
    } else {
        fputs("}}", out);
        free(t->levels[--t->depth].children.names);
    }
    return !ok ? TREE_FAILED : t->depth ? TREE_MORE : TREE_DONE;
}
