/* daemon/web/socket.h: one WebSocket. Binary messages are OSC packets, both ways. Text messages are JSON:
 * OSCQuery's commands and notices, and what daemon/web/view.h trades with the page. */
#pragma once

#include "conf/path.h"
#include "daemon/web/server.h"

enum {
    SOCKET_MAX_MESSAGE = 64 << 10,
    SOCKET_MAX_BACKLOG = 16 << 20 /* Of answers that a client has not taken: a few of the largest dumps. */
};

struct socket *socket_new(struct connection *c); /* NULL if out of memory. */
void socket_free(struct socket *s);              /* Accepts NULL. */

/* For libwebsockets' callbacks. false closes the connection. */
bool socket_receive(struct socket *s, const void *bytes, size_t size);
bool socket_write(struct socket *s);

/* These only queue or mark, and never close the connection there and then. */
void socket_send_osc(struct socket *s, const void *packet, size_t size);
void socket_notify(struct socket *s, const char *command, const char *address);
void socket_value_changed(struct socket *s, struct path path, bool is_own);
void socket_tick(struct socket *s, bool structure_changed, bool presets_changed);
