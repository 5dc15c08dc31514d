#include "daemon/web/http.h"

#include "conf/config.h"
#include "daemon/clock.h"
#include "daemon/log.h"
#include "daemon/osc/peer.h"
#include "daemon/web/assets.h"
#include "daemon/web/download.h"
#include "daemon/web/guard.h"
#include "daemon/web/query.h"

#include <libwebsockets.h>
#include <math.h>
#include <strings.h>
#include <unistd.h>

enum { PIECE_BYTES = 32 << 10, HEAD_SIZE = 1024, FIELD_SIZE = 512, NO_LENGTH = -1 };

#define JSON "application/json"
#define TEXT "text/plain; charset=utf-8"

/* What is left to send: bytes, or a tree, or a layout that is still being made. */
struct response_body {
    const char *bytes;
    size_t size;
    char *owned;
    struct tree *tree;
    struct download *download;
    bool head_only;
};

void http_free(struct response_body *body)
{
    if (!body)
        return;
    download_cancel(body->download);
    tree_free(body->tree);
    free(body->owned);
    free(body);
}

static bool send_bytes(struct connection *c, const void *bytes, size_t size)
{
    unsigned char *buffer = malloc(LWS_PRE + size);
    if (!buffer)
        return false;
    memcpy(buffer + LWS_PRE, bytes, size);
    const bool ok = lws_write(c->wsi, buffer + LWS_PRE, size, LWS_WRITE_HTTP) >= 0;
    free(buffer);
    c->deadline = clock_now() + WEB_PATIENCE_S;
    lws_callback_on_writable(c->wsi);
    return ok;
}

/* The policy keeps the page from loading or running anything but its own files, and out of others' frames,
 * where a click could be stolen. `more` is whole header lines. */
static bool send_head(struct connection *c, const char *status, const char *type, long length,
                      const char *more)
{
    char head[HEAD_SIZE], length_line[48] = "";
    if (length != NO_LENGTH)
        snprintf(length_line, sizeof length_line, "Content-Length: %ld\r\n", length);
    int size =
        snprintf(head, sizeof head,
                 "HTTP/1.1 %s\r\nContent-Type: %s\r\n%s%s"
                 "Content-Security-Policy: default-src 'self'; connect-src 'self' ws: wss:; "
                 "base-uri 'none'; form-action 'none'; frame-ancestors 'none'\r\n"
                 "X-Content-Type-Options: nosniff\r\nCache-Control: no-store\r\nConnection: close\r\n\r\n",
                 status, type, length_line, more);
    return send_bytes(c, head, (size_t)size);
}

/* At once, since the connection closes on return. */
static bool refuse(struct connection *c, const char *status, const char *reason)
{
    char line[sizeof(struct error) + 1];
    const int size = snprintf(line, sizeof line, "%s\n", reason);
    if (send_head(c, status, TEXT, size, "Allow: GET, HEAD\r\n") && !(c->body && c->body->head_only))
        send_bytes(c, line, (size_t)size);
    return false;
}

/* A field too long for us reads as "?", which matches nothing. */
static const char *field(struct lws *wsi, enum lws_token_indexes token, char text[FIELD_SIZE])
{
    return lws_hdr_copy(wsi, text, FIELD_SIZE, token) < 0 ? "?" : text;
}

static bool passes_guard(struct connection *c)
{
    char host[FIELD_SIZE] = "", origin[FIELD_SIZE] = "", machine[HOST_NAME_MAX + 1] = "",
         name[PEER_NAME_SIZE];
    gethostname(machine, sizeof machine - 1);
    const bool has_origin = lws_hdr_total_length(c->wsi, WSI_TOKEN_ORIGIN) > 0;
    struct error err;
    if (guard_admits(&live_config(c->web->live)->settings, machine, field(c->wsi, WSI_TOKEN_HOST, host),
                     has_origin ? field(c->wsi, WSI_TOKEN_ORIGIN, origin) : NULL, &err))
        return true;
    const struct sockaddr_in6 from = peer_address((const struct sockaddr *)&c->address);
    log_warning("refused a web request from %s: %s", peer_address_name(&from, name), err.text);
    return refuse(c, "403 Forbidden", err.text);
}

bool http_admit_upgrade(struct connection *c, const char *protocol)
{
    return passes_guard(c) && ((protocol && strcasecmp(protocol, "websocket") == 0) ||
                               refuse(c, "400 Bad Request", "only HTTP/1.1 and WebSocket are spoken here"));
}

static bool send_whole(struct connection *c, const char *type, const char *bytes, size_t size,
                       const char *more)
{
    c->body->bytes = bytes;
    c->body->size = size;
    return send_head(c, "200 OK", type, (long)size, more);
}

static bool send_asset(struct connection *c, const struct asset *asset)
{
    return send_whole(c, asset->type, asset->start, (size_t)(asset->end - asset->start), "");
}

static void on_layout(void *context)
{
    struct connection *c = context;
    c->deadline = clock_now() + WEB_PATIENCE_S;
    lws_callback_on_writable(c->wsi);
}

static bool start_layout(struct connection *c)
{
    struct error err;
    c->deadline = INFINITY;
    c->body->download = download_start(c->web, on_layout, c, &err);
    return c->body->download || refuse(c, "503 Service Unavailable", err.text);
}

static bool send_layout(struct connection *c)
{
    struct response_body *body = c->body;
    struct error err;
    size_t size;
    if (!download_is_ready(body->download))
        return true;
    body->owned = download_finish(body->download, &size, &err);
    body->download = NULL;
    if (!body->owned)
        return refuse(c, "500 Internal Server Error", err.text);
    char more[128];
    snprintf(more, sizeof more, "Content-Disposition: attachment; filename=\"%s.tosc\"\r\n",
             live_config(c->web->live)->settings.name);
    return send_whole(c, "application/octet-stream", body->owned, size, more);
}

static bool send_answer(struct connection *c, const char *path, const char *attribute)
{
    struct query_answer answer = query_answer(c->web->live, path, attribute);
    c->body->tree = answer.tree;
    c->body->owned = answer.text;
    if (answer.refusal)
        return refuse(c, answer.status, answer.refusal);
    if (answer.text)
        return send_whole(c, JSON, answer.text, strlen(answer.text), "");
    return send_head(c, answer.status, JSON, NO_LENGTH, "");
}

static bool accepts_html(struct lws *wsi)
{
    char accept[FIELD_SIZE] = "";
    return strcasestr(field(wsi, WSI_TOKEN_HTTP_ACCEPT, accept), "text/html") != NULL;
}

static bool route(struct connection *c, const char *path)
{
    char buffer[FIELD_SIZE] = "";
    const char *attribute = field(c->wsi, WSI_TOKEN_HTTP_URI_ARGS, buffer);
    buffer[strcspn(buffer, "=")] = '\0'; /* Some clients write ?VALUE= */
    const bool wants_page =
        strcmp(attribute, "HTML") == 0 || (!*attribute && !path[1] && accepts_html(c->wsi));
    const struct asset *asset = asset_find(wants_page ? "/page/index.html" : path);
    if (asset)
        return send_asset(c, asset);
    return strcmp(path, "/layout.tosc") == 0 ? start_layout(c) : send_answer(c, path, attribute);
}

bool http_request(struct connection *c, const char *path)
{
    if (c->body || !(c->body = calloc(1, sizeof *c->body)))
        return false;
    c->body->head_only = lws_hdr_total_length(c->wsi, WSI_TOKEN_HEAD_URI) > 0;
    if (!passes_guard(c))
        return false;
    if (!c->body->head_only && lws_hdr_total_length(c->wsi, WSI_TOKEN_GET_URI) <= 0)
        return refuse(c, "405 Method Not Allowed", "values are set by OSC, over UDP or the WebSocket");
    lws_set_timeout(c->wsi, NO_PENDING_TIMEOUT, 0); /* We keep the time ourselves. */
    /* A short answer goes at once: libwebsockets hangs up on a client that has shut its own half. */
    return route(c, path) && http_write(c);
}

static bool send_tree_piece(struct connection *c)
{
    char *piece = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&piece, &size);
    if (!out)
        return false;
    enum tree_state state;
    do
        state = tree_step(c->body->tree, out);
    while (state == TREE_MORE && ftell(out) < PIECE_BYTES && web_has_time(c->web));
    const bool ok = fclose(out) == 0 && state != TREE_FAILED && send_bytes(c, piece, size);
    free(piece);
    if (state == TREE_DONE) {
        tree_free(c->body->tree);
        c->body->tree = NULL;
    }
    return ok;
}

bool http_write(struct connection *c)
{
    struct response_body *body = c->body;
    if (!body)
        return true;
    if (body->download)
        return send_layout(c);
    if (body->head_only)
        return false;
    if (body->tree)
        return send_tree_piece(c);
    const size_t size = body->size < PIECE_BYTES ? body->size : PIECE_BYTES;
    if (!size || !send_bytes(c, body->bytes, size))
        return false;
    body->bytes += size;
    body->size -= size;
    return true;
}
