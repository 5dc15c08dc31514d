#include "daemon/web/socket.h"

#include "daemon/clock.h"
#include "daemon/osc/outbox.h"
#include "daemon/web/json.h"
#include "daemon/web/listen.h"
#include "daemon/web/view.h"

#include <libwebsockets.h>
#include <math.h>

struct frame {
    struct frame *next;
    size_t size;
    enum lws_write_protocol kind;
    unsigned char bytes[]; /* LWS_PRE for the library's header, then the message. */
};

struct socket {
    struct connection *connection;
    struct frame *first, **end;
    size_t backlog;
    bool failed;
    char *message; /* The parts of an incoming one, so far. */
    size_t message_size;
    struct listens listens;
    struct view *view; /* Only the page has one. */
};

struct socket *socket_new(struct connection *c)
{
    struct socket *s = calloc(1, sizeof *s);
    if (s) {
        s->connection = c;
        s->end = &s->first;
        c->deadline = INFINITY;
    }
    return s;
}

static struct frame *take_frame(struct socket *s)
{
    struct frame *f = s->first;
    s->first = f->next;
    if (!s->first)
        s->end = &s->first;
    s->backlog -= sizeof *f + LWS_PRE + f->size;
    return f;
}

void socket_free(struct socket *s)
{
    if (!s)
        return;
    while (s->first)
        free(take_frame(s));
    listens_clear(&s->listens);
    view_free(s->view);
    free(s->message);
    free(s);
}

static void want_to_write(struct socket *s)
{
    s->connection->deadline = fmin(s->connection->deadline, clock_now() + WEB_PATIENCE_S);
    lws_callback_on_writable(s->connection->wsi);
}

/* A client that missed a message would show what is not so. It is cut off, and can start afresh. */
static void queue(struct socket *s, enum lws_write_protocol kind, const void *bytes, size_t size)
{
    const size_t cost = sizeof(struct frame) + LWS_PRE + size;
    struct frame *f = bytes && !s->failed && s->backlog + cost <= SOCKET_MAX_BACKLOG ? malloc(cost) : NULL;
    if (!f) {
        s->failed = true;
        s->connection->deadline = 0;
        return;
    }
    *f = (struct frame){ NULL, size, kind };
    memcpy(f->bytes + LWS_PRE, bytes, size);
    *s->end = f;
    s->end = &f->next;
    s->backlog += cost;
    want_to_write(s);
}

/* Takes over the text. */
static void queue_text(struct socket *s, char *text)
{
    queue(s, LWS_WRITE_TEXT, text, text ? strlen(text) : 0);
    free(text);
}

void socket_send_osc(struct socket *s, const void *packet, size_t size)
{
    queue(s, LWS_WRITE_BINARY, packet, size);
}

void socket_notify(struct socket *s, const char *command, const char *address)
{
    if (!s->view)
        queue_text(s, json_message(command, cJSON_CreateString(address)));
}

/* Does one small piece of what is out of date. false if nothing is. */
static bool catch_up(struct socket *s)
{
    if (listens_send_next(&s->listens, s->connection->web->live, &s->connection->peer))
        return true;
    char *text;
    if (!s->view || !view_next(s->view, &text))
        return false;
    queue_text(s, text);
    return true;
}

bool socket_write(struct socket *s)
{
    struct connection *c = s->connection;
    do {
        if (s->failed)
            return false;
        c->deadline = INFINITY;
        if (!s->first && !catch_up(s))
            return true;
        if (s->first) {
            struct frame *f = take_frame(s);
            const int written = lws_write(c->wsi, f->bytes + LWS_PRE, f->size, f->kind);
            free(f);
            if (written < 0)
                return false;
        }
    } while (web_has_time(c->web) && !lws_send_pipe_choked(c->wsi));
    want_to_write(s);
    return true;
}

static bool obey(struct socket *s, const char *command, const cJSON *data, struct error *err)
{
    const char *address = cJSON_IsString(data) ? data->valuestring : NULL;
    if (command && address && strcmp(command, "LISTEN") == 0)
        return listens_add(&s->listens, s->connection->web->live, address, err);
    if (command && address && strcmp(command, "IGNORE") == 0) {
        listens_remove(&s->listens, address);
        return true;
    }
    if (!command || strcmp(command, "VIEW") != 0)
        return error_set(err,
                         "a text message must be like {\"COMMAND\":\"LISTEN\",\"DATA\":\"/ch/left/gain\"}");
    if (!s->view && !(s->view = view_new(s->connection->web)))
        return error_no_memory(err);
    view_set(s->view, data);
    want_to_write(s);
    return true;
}

static void read_text(struct socket *s)
{
    cJSON *json = cJSON_ParseWithLength(s->message, s->message_size);
    cJSON *data = cJSON_GetObjectItemCaseSensitive(json, "DATA");
    struct error err;
    if (!obey(s, cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(json, "COMMAND")), data, &err))
        outbox_send(&s->connection->peer, "/error", "ss", cJSON_IsString(data) ? data->valuestring : "",
                    err.text);
    cJSON_Delete(json);
}

static void read_packet(struct socket *s)
{
    struct web *web = s->connection->web;
    web->dispatching = s->connection;
    osc_dispatch(web->osc, &s->connection->peer, s->message, s->message_size);
    web->dispatching = NULL;
}

bool socket_receive(struct socket *s, const void *bytes, size_t size)
{
    struct lws *wsi = s->connection->wsi;
    if (s->message_size + size > SOCKET_MAX_MESSAGE) {
        lws_close_reason(wsi, LWS_CLOSE_STATUS_MESSAGE_TOO_LARGE, NULL, 0);
        return false;
    }
    char *message = s->failed ? NULL : realloc(s->message, s->message_size + size + 1);
    if (!message)
        return false;
    s->message = message;
    if (size)
        memcpy(message + s->message_size, bytes, size);
    s->message_size += size;
    message[s->message_size] = '\0';
    if (lws_is_final_fragment(wsi) && !lws_remaining_packet_payload(wsi)) {
        (lws_frame_is_binary(wsi) ? read_packet : read_text)(s);
        s->message_size = 0;
    }
    return true;
}

void socket_value_changed(struct socket *s, struct path path, bool is_own)
{
    listens_mark(&s->listens, live_rig(s->connection->web->live), path, is_own);
    if (s->view)
        view_mark(s->view, path);
}

void socket_tick(struct socket *s, bool structure_changed, bool presets_changed)
{
    if (structure_changed)
        listens_mark_all(&s->listens);
    if ((s->view && view_tick(s->view, structure_changed, presets_changed)) || s->listens.n_stale)
        want_to_write(s);
}
