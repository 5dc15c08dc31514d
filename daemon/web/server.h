/* daemon/web/server.h: what the server's HTTP and WebSocket halves share.
 *
 * Nothing is made for a client until its socket can take it. A change only marks what is out of date, so a
 * stalled client costs neither time nor memory, and a slow one skips to the latest values. */
#pragma once

#include "daemon/osc/osc.h"
#include "daemon/web/web.h"

#include <ev.h>

enum {
    WEB_MAX_CONNECTIONS = 64,
    WEB_MAX_HEADER_BYTES = 16 << 10,
    WEB_PATIENCE_S = 10 /* For a request to arrive, and for a client to take more of its answer. */
};

struct connection {
    struct web *web;
    struct lws *wsi;
    struct osc_peer peer;
    struct sockaddr_storage address;
    double deadline;            /* By clock_now(); INFINITY while the client owes nothing. */
    struct response_body *body; /* Once an HTTP request has come. */
    struct socket *socket;      /* Once it has become a WebSocket. */
};

struct web {
    struct live *live;
    struct osc *osc;
    struct lws_context *lws;
    struct lws_vhost *vhost;
    ev_io listener; /* Its fd is -1 while the server is off. */
    ev_timer tick;
    struct observer observer;
    bool structure_changed, presets_changed; /* Since the last tick. */
    struct shape *shape;                     /* What WebSocket clients were last told of; NULL with none. */
    struct worker *plotter, *packer;         /* For plots, and for layouts. */
    const struct connection *dispatching;    /* Whose OSC packet is being acted on. */
    unsigned turn;
    double turn_started;
    uint64_t last_id;
    size_t n_connections;
    struct connection *connections[WEB_MAX_CONNECTIONS]; /* Oldest first. */
};

struct connection *web_find(const struct web *web, uint64_t id); /* NULL if it has gone. */
/* Whether this turn of the loop can spare more time. Ask after each small step, and let OSC in if not. */
bool web_has_time(struct web *web);
