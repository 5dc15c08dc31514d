#include "daemon/jack/wiring.h"

#include <stdlib.h>
#include <string.h>

bool wiring_copy(struct wiring *to, const struct wiring *from)
{
    *to = *from;
    to->inputs = from->inputs ? strdup(from->inputs) : NULL;
    to->outputs = from->outputs ? strdup(from->outputs) : NULL;
    if (!to->inputs == !from->inputs && !to->outputs == !from->outputs)
        return true;
    wiring_clear(to);
    return false;
}

void wiring_clear(struct wiring *w)
{
    free(w->inputs);
    free(w->outputs);
    *w = (struct wiring){ 0 };
}

static bool same_list(const char *a, const char *b)
{
    return !strcmp(a ? a : "", b ? b : "");
}

bool wiring_equal(const struct wiring *a, const struct wiring *b)
{
    return !strcmp(a->name, b->name) && a->has_input == b->has_input && same_list(a->inputs, b->inputs) &&
           same_list(a->outputs, b->outputs);
}

bool port_list_has(const char *list, const char *name)
{
    for (char other[PORT_NAME_SIZE]; names_next(&list, other, sizeof other);)
        if (!strcmp(other, name))
            return true;
    return false;
}
