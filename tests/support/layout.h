/* tests/support/layout.h: a TouchOSC layout, unpacked by zlib and parsed by expat. */
#pragma once

#include "tests/support/check.h"

#include <stdbool.h>

struct element {
    char name[32];
    char type[16], id[40]; /* Its attributes of these names. */
    char *text;            /* Never NULL. */
    struct element *parent, *first, *last, *next;
};

/* The lexml element. Fails the test unless the bytes are one zlib stream of sound XML. */
struct element *layout_parse(const void *bytes, size_t size);
struct element *layout_load(const char *path);
void layout_free(struct element *e);

/* The first element at a path such as "messages/osc/send", or NULL. */
const struct element *element_at(const struct element *e, const char *path);
const char *element_text(const struct element *e, const char *path); /* "" if there is none. */

/* The node after this one in the file, or NULL. Start from the lexml element. */
const struct element *layout_next(const struct element *node);
const struct element *layout_property(const struct element *node, const char *key); /* Its value, or NULL. */
const char *layout_default(const struct element *node, const char *key);            /* Of x, or of text. */
const char *layout_address(const struct element *node);                             /* Or "". */

/* A config with a stage of every type, in a channel of this name. The text holds until the next call. */
const char *channel_of_every_type(const char *name);
