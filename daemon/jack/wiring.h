/* daemon/jack/wiring.h: the JACK ports that one channel has, and what they connect to. */
#pragma once

#include "dsp/param.h"

enum { PORT_NAME_SIZE = MAX_PORT_BYTES + 1 };

/* Owns its lists, which are as in a PARAM_PORTS value. Zeroed, it stands for no channel. */
struct wiring {
    char name[NAME_SIZE];
    bool has_input;
    char *inputs, *outputs;
};

bool wiring_copy(struct wiring *to, const struct wiring *from); /* false if out of memory. */
void wiring_clear(struct wiring *w);
bool wiring_equal(const struct wiring *a, const struct wiring *b);

bool port_list_has(const char *list, const char *name);
