/* daemon/jack/link.h: the connection to the JACK server, kept by a thread of its own.
 *
 * A frozen server blocks every call into it, so only that thread makes them. It joins the server whenever
 * there is one, and keeps the ports as the wirings say. These calls are for the control thread, and never
 * wait for the server. */
#pragma once

#include "daemon/jack/wiring.h"
#include "daemon/rt.h"

struct ev_loop;
struct link;

struct link_state {
    bool connected;
    bool name_taken;  /* By another client, before this one was ever connected. The link has given up. */
    unsigned session; /* Counts the times it has connected. */
    uint32_t rate_hz, period;
    uint64_t wired; /* The last ticket of link_wire() that has been carried out in this session. */
    unsigned long xruns;
    double load, server_load; /* Percent of the time: of our audio thread, and of the server's whole graph. */
    bool realtime;
    double closing_since; /* clock_now(), while it is closing a client; else 0. */
};

/* `changed` is called from the loop after the state changes. server may be NULL. Borrows both names. */
struct link *link_new(struct ev_loop *loop, const char *name, const char *server, void (*changed)(void *ctx),
                      void *ctx);
bool link_start(struct link *l); /* Give it the first wirings before this. */
/* Leaves the server. false if that has blocked: then the audio thread may still run, so free nothing. */
bool link_stop(struct link *l);
void link_free(struct link *l); /* After link_stop(), if it was started. Accepts NULL. */

struct rt *link_rt(const struct link *l);
struct link_state link_state(struct link *l);
uint64_t link_wire(struct link *l, size_t slot, const struct wiring *w); /* A ticket; 0 if out of memory. */
char *link_missing_ports(struct link *l); /* A line each, for the caller to free; or NULL. */
