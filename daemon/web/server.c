/* The listening socket is our own, and libwebsockets is handed each connection that we admit. Its own
 * listener can bind more addresses than it was asked to, and has no way to make room for a newcomer. */
#include "daemon/web/server.h"

#include "conf/config.h"
#include "daemon/clock.h"
#include "daemon/log.h"
#include "daemon/osc/peer.h"
#include "daemon/web/http.h"
#include "daemon/web/shape.h"
#include "daemon/web/socket.h"
#include "daemon/worker.h"

#include <errno.h>
#include <libwebsockets.h>
#include <math.h>
#include <netinet/tcp.h>
#include <unistd.h>

enum { SEND_BUFFER_BYTES = 128 << 10, ACCEPTS_A_TURN = 8 };
static const double TICK_S = 0.02, TURN_S = 0.0003;

struct connection *web_find(const struct web *web, uint64_t id)
{
    for (size_t i = 0; i < web->n_connections; i++)
        if (web->connections[i]->peer.connection == id)
            return web->connections[i];
    return NULL;
}

bool web_has_time(struct web *web)
{
    const unsigned turn = ev_iteration(live_loop(web->live));
    if (turn != web->turn) {
        web->turn = turn;
        web->turn_started = clock_now();
    }
    return clock_now() - web->turn_started < TURN_S;
}

static void send_osc(void *context, const struct osc_peer *to, const void *packet, size_t size)
{
    struct connection *c = context ? web_find(context, to->connection) : NULL;
    if (c && c->socket)
        socket_send_osc(c->socket, packet, size);
}

/* Static, since an answer that is owed may outlive the server. */
static struct osc_transport transport = { send_osc, NULL, SIZE_MAX };

static void forget(struct web *web, size_t index)
{
    struct connection *c = web->connections[index];
    memmove(&web->connections[index], &web->connections[index + 1],
            (--web->n_connections - index) * sizeof c);
    if (c->socket)
        osc_forget(web->osc, &c->peer);
    socket_free(c->socket);
    http_free(c->body);
    free(c);
}

/* Never from within a callback of libwebsockets. The shutdown keeps it from waiting to flush. */
static void hang_up(struct web *web, size_t index)
{
    struct lws *wsi = web->connections[index]->wsi;
    forget(web, index);
    const struct linger reset = { .l_onoff = 1 };
    setsockopt(lws_get_socket_fd(wsi), SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    shutdown(lws_get_socket_fd(wsi), SHUT_RDWR);
    lws_set_timeout(wsi, PENDING_TIMEOUT_USER_OK, LWS_TO_KILL_SYNC);
}

static bool on_event(struct connection *c, enum lws_callback_reasons reason, void *in, size_t size)
{
    switch (reason) {
    case LWS_CALLBACK_HTTP:
        return http_request(c, in);
    case LWS_CALLBACK_HTTP_WRITEABLE:
        return http_write(c);
    case LWS_CALLBACK_HTTP_CONFIRM_UPGRADE:
        return http_admit_upgrade(c, in);
    case LWS_CALLBACK_ESTABLISHED:
        if (!c->web->shape)
            c->web->shape = shape_new(live_rig(c->web->live));
        c->socket = socket_new(c);
        return c->socket != NULL;
    case LWS_CALLBACK_RECEIVE:
        return c->socket && socket_receive(c->socket, in, size);
    case LWS_CALLBACK_SERVER_WRITEABLE:
        return c->socket && socket_write(c->socket);
    case LWS_CALLBACK_HTTP_BODY: /* No request of ours has one. */
        return false;
    default:
        return true;
    }
}

static int on_lws(struct lws *wsi, enum lws_callback_reasons reason, void *user, void *in, size_t size)
{
    (void)user;
    struct web *web = lws_context_user(lws_get_context(wsi));
    for (size_t i = 0; i < web->n_connections; i++) {
        struct connection *c = web->connections[i];
        if (c->wsi != wsi)
            continue;
        if (reason == LWS_CALLBACK_WSI_DESTROY) {
            forget(web, i);
        } else if (!on_event(c, reason, in, size)) {
            c->deadline = fmin(c->deadline, clock_now() + WEB_PATIENCE_S); /* Closing waits for the client. */
            return -1;
        }
        break;
    }
    return 0;
}

/* Connections that never ask for anything must not lock out one that will. */
static bool make_room(struct web *web)
{
    for (size_t i = 0; web->n_connections == WEB_MAX_CONNECTIONS && i < web->n_connections; i++)
        if (!web->connections[i]->body && !web->connections[i]->socket)
            hang_up(web, i);
    return web->n_connections < WEB_MAX_CONNECTIONS;
}

static void tune_socket(int fd)
{
    /* The probes find a tablet that left the network without a word, in about a minute. */
    static const struct {
        int level, name, value;
    } options[] = {
        { SOL_SOCKET, SO_SNDBUF, SEND_BUFFER_BYTES },
        { IPPROTO_TCP, TCP_NODELAY, 1 },
        { SOL_SOCKET, SO_KEEPALIVE, 1 },
        { IPPROTO_TCP, TCP_KEEPIDLE, 30 },
        { IPPROTO_TCP, TCP_KEEPINTVL, 10 },
        { IPPROTO_TCP, TCP_KEEPCNT, 3 },
        { IPPROTO_TCP, TCP_USER_TIMEOUT, 60000 },
    };
    for (size_t i = 0; i < COUNT(options); i++)
        setsockopt(fd, options[i].level, options[i].name, &options[i].value, sizeof options[i].value);
}

/* Takes over fd. */
static void admit(struct web *web, int fd, const struct sockaddr_storage *address)
{
    const struct sockaddr_in6 from = peer_address((const struct sockaddr *)address);
    const char *refusal = NULL;
    struct connection *c = NULL;
    if (!osc_allows(web->osc, (const struct sockaddr *)address))
        refusal = "it is not within `allow`";
    else if (!make_room(web))
        refusal = "too many are open";
    else if (!(c = malloc(sizeof *c)))
        refusal = "out of memory";
    if (refusal) {
        char name[PEER_NAME_SIZE];
        log_warning("refused a web connection from %s: %s", peer_address_name(&from, name), refusal);
        close(fd);
        return;
    }
    tune_socket(fd);
    *c = (struct connection){ .web = web,
                              .wsi = lws_adopt_socket_vhost(web->vhost, fd),
                              .peer = { &transport, ++web->last_id },
                              .address = *address,
                              .deadline = clock_now() + WEB_PATIENCE_S };
    if (c->wsi)
        web->connections[web->n_connections++] = c;
    else
        free(c);
}

static void on_connect(struct ev_loop *loop, ev_io *listener, int events)
{
    (void)events;
    struct web *web = listener->data;
    for (int i = 0; i < ACCEPTS_A_TURN; i++) {
        struct sockaddr_storage address = { 0 };
        socklen_t size = sizeof address;
        int fd = accept4(listener->fd, (struct sockaddr *)&address, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0) {
            if (errno != EAGAIN) /* Out of descriptors, say. Rest until the next tick, rather than spin. */
                ev_io_stop(loop, listener);
            break;
        }
        admit(web, fd, &address);
    }
    ev_timer_start(loop, &web->tick);
}

static bool start_library(struct web *web, struct error *err)
{
    static const struct lws_protocols protocols[] = { { "allpassd", on_lws }, { 0 } };
    void *loops[] = { live_loop(web->live) };
    const struct lws_context_creation_info info = {
        .port = CONTEXT_PORT_NO_LISTEN_SERVER,
        .protocols = protocols,
        .options = LWS_SERVER_OPTION_LIBEV | LWS_SERVER_OPTION_EXPLICIT_VHOSTS,
        .foreign_loops = loops,
        .max_http_header_data = WEB_MAX_HEADER_BYTES,
        .max_http_header_pool = 2 * WEB_MAX_CONNECTIONS,
        .fd_limit_per_thread = 2 * WEB_MAX_CONNECTIONS, /* Or it sizes its tables by the process's limit. */
        .timeout_secs = WEB_PATIENCE_S,
        .uid = -1,
        .gid = -1,
        .user = web,
    };
    lws_set_log_level(0, NULL);
    if (!web->lws)
        web->lws = lws_create_context(&info);
    if (web->lws && !web->vhost)
        web->vhost = lws_create_vhost(web->lws, &info);
    return web->vhost || error_set(err, "cannot start the web server; is libwebsockets' libev plugin "
                                        "(libwebsockets-evlib-ev) installed? `web = no` runs without it");
}

static bool turn_on(struct web *web, struct error *err)
{
    if (!start_library(web, err))
        return false;
    const struct settings *s = &live_config(web->live)->settings;
    const int on = 1, off = 0;
    int fd = socket(s->listen.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0) {
        setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
        if (s->listen.ss_family == AF_INET6)
            setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
        if (bind(fd, (const struct sockaddr *)&s->listen, s->listen_size) == 0 &&
            listen(fd, SOMAXCONN) == 0) {
            ev_io_set(&web->listener, fd, EV_READ);
            ev_io_start(live_loop(web->live), &web->listener);
            return true;
        }
    }
    const char *cause = errno == EADDRINUSE ? "the TCP port is already in use" : strerror(errno);
    const struct sockaddr_in6 address = peer_address((const struct sockaddr *)&s->listen);
    char name[PEER_NAME_SIZE];
    if (fd >= 0)
        close(fd);
    return error_set(err, "cannot serve the web page on %s: %s", peer_address_name(&address, name), cause);
}

static void turn_off(struct web *web)
{
    while (web->n_connections)
        hang_up(web, web->n_connections - 1);
    ev_io_stop(live_loop(web->live), &web->listener);
    if (web->listener.fd >= 0)
        close(web->listener.fd);
    ev_io_set(&web->listener, -1, EV_READ);
}

static void follow_settings(struct web *web)
{
    struct error err;
    if (!live_config(web->live)->settings.web)
        turn_off(web);
    else if (web->listener.fd < 0 && !turn_on(web, &err))
        log_error("%s", err.text);
    for (size_t i = web->n_connections; i-- > 0;)
        if (!osc_allows(web->osc, (const struct sockaddr *)&web->connections[i]->address))
            hang_up(web, i);
}

static void notify_all(void *context, const char *command, const char *address)
{
    struct web *web = context;
    for (size_t i = 0; i < web->n_connections; i++)
        if (web->connections[i]->socket)
            socket_notify(web->connections[i]->socket, command, address);
}

static void on_tick(struct ev_loop *loop, ev_timer *tick, int events)
{
    (void)events;
    struct web *web = tick->data;
    if (web->structure_changed)
        follow_settings(web);
    if (web->structure_changed && web->shape)
        shape_update(&web->shape, live_rig(web->live), notify_all, web);
    if (web->presets_changed)
        notify_all(web, "PATH_CHANGED", "/preset/load");

    const double now = clock_now();
    for (size_t i = web->n_connections; i-- > 0;) {
        struct connection *c = web->connections[i];
        if (now > c->deadline)
            hang_up(web, i);
        else if (c->socket)
            socket_tick(c->socket, web->structure_changed, web->presets_changed);
    }
    web->structure_changed = web->presets_changed = false;
    if (web->listener.fd >= 0)
        ev_io_start(loop, &web->listener);
    if (!web->n_connections) {
        ev_timer_stop(loop, tick);
        ev_timer_set(tick, TICK_S, TICK_S);
        free(web->shape);
        web->shape = NULL;
    }
}

static void on_value_changed(void *context, const struct change *change, const void *origin)
{
    (void)origin;
    struct web *web = context;
    const struct path path = { (size_t)(change->channel - live_rig(web->live)->channels),
                               change->stage ? (int)(change->stage - change->channel->stages) : NO_STAGE,
                               change->index };
    for (size_t i = 0; i < web->n_connections; i++)
        if (web->connections[i]->socket)
            socket_value_changed(web->connections[i]->socket, path, web->dispatching == web->connections[i]);
}

static void on_structure_changed(void *context, const void *origin)
{
    (void)origin;
    struct web *web = context;
    web->structure_changed = true;
    ev_timer_start(live_loop(web->live), &web->tick);
}

static void on_presets_changed(void *context)
{
    struct web *web = context;
    web->presets_changed = web->n_connections > 0;
}

struct web *web_start(struct live *live, struct osc *osc, struct error *err)
{
    struct web *web = calloc(1, sizeof *web);
    if (!web) {
        error_write(err, "out of memory");
        return NULL;
    }
    web->live = live;
    web->osc = osc;
    web->observer = (struct observer){ web, on_value_changed, on_structure_changed, on_presets_changed };
    ev_io_init(&web->listener, on_connect, -1, EV_READ);
    ev_timer_init(&web->tick, on_tick, TICK_S, TICK_S);
    web->listener.data = web->tick.data = transport.context = web;
    live_observe(live, &web->observer);
    if (live_config(live)->settings.web && !turn_on(web, err)) {
        web_stop(web);
        return NULL;
    }
    return web;
}

void web_stop(struct web *web)
{
    if (!web)
        return;
    turn_off(web);
    worker_free(web->plotter);
    worker_free(web->packer);
    if (web->lws)
        lws_context_destroy(web->lws);
    ev_timer_stop(live_loop(web->live), &web->tick);
    live_unobserve(web->live, &web->observer);
    transport.context = NULL;
    free(web->shape);
    free(web);
}
