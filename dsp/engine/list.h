/* dsp/engine/list.h: an array that grows, for the control thread. A zeroed list is empty; free() its items.
 */
#pragma once

#include "dsp/base.h"

#include <stdlib.h>

#define LIST(type)                                                                                           \
    struct {                                                                                                 \
        type *item;                                                                                          \
        size_t n, room;                                                                                      \
    }

/* Makes room for `more` items. false if out of memory. */
#define list_reserve(list, more)                                                                             \
    ((list)->item = list_grown((list)->item, &(list)->room, (list)->n + (more), sizeof *(list)->item),       \
     (list)->room >= (list)->n + (more))

/* false if out of memory. The item is the last argument, which may be a compound literal. */
#define list_push(list, ...) (list_reserve(list, 1) && ((list)->item[(list)->n++] = (__VA_ARGS__), true))

static inline void *list_grown(void *items, size_t *room, size_t needed, size_t item_size)
{
    if (needed <= *room)
        return items;
    void *grown = realloc(items, 2 * needed * item_size);
    if (!grown)
        return items;
    *room = 2 * needed;
    return grown;
}
