/* daemon/jack/ports.h: keeps a client's ports and connections as the wirings say. For the link's thread
 * alone, since any of this may block on the server. A zeroed struct with `rt` set is ready for use. */
#pragma once

#include "daemon/jack/wiring.h"
#include "daemon/rt.h"

#include <jack/jack.h>

struct port_slot {
    struct wiring wiring;
    jack_port_t *in, *out;
};

struct ports {
    struct rt *rt;
    jack_client_t *client; /* NULL while there is no server. */
    struct port_slot slots[ENGINE_SLOTS];
    jack_port_t *retired[2 * ENGINE_SLOTS]; /* Taken from the audio thread, and still to be unregistered. */
    size_t n_retired;
};

/* Takes over w, and undoes what the slot's last wiring had and this one lacks. At most once for each slot
 * between calls to ports_unregister_retired(). */
void ports_rewire(struct ports *p, size_t slot, struct wiring *w);
void ports_unregister_retired(struct ports *p); /* Once the audio thread has seen a later rt_publish(). */
void ports_register(struct ports *p);
/* Makes the connections that are lacking. Returns the names of the ports that could not be had, a line each,
 * for the caller to free; NULL if there are none. */
char *ports_connect(struct ports *p);
void ports_forget_client(struct ports *p); /* Once it is closed. The wirings stay. */
void ports_clear(struct ports *p);
