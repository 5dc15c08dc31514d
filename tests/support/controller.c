#include "tests/support/controller.h"

#include <lo/lo.h>
#include <netdb.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

static struct controller controllers[128];
static size_t n_controllers;

static struct addrinfo *resolve(const char *host, int port)
{
    const struct addrinfo hints = { .ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_DGRAM };
    struct addrinfo *found;
    require(!getaddrinfo(host, text_of("%d", port), &hints, &found), "%s is no address", host);
    return found;
}

struct controller *controller_open_at(const char *host, int port, const char *daemon_host, int daemon_port)
{
    require(n_controllers < sizeof controllers / sizeof *controllers, "too many controllers");
    struct addrinfo *own = resolve(host, port), *daemon = resolve(daemon_host, daemon_port);
    struct controller *c = &controllers[n_controllers++];
    *c = (struct controller){ .fd = socket(own->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0) };
    require(!bind(c->fd, own->ai_addr, own->ai_addrlen), "cannot bind %s:%d", host, port);
    require(!connect(c->fd, daemon->ai_addr, daemon->ai_addrlen), "cannot reach %s", daemon_host);
    /* A busy machine may leave a test waiting for far longer than it would a controller. */
    setsockopt(c->fd, SOL_SOCKET, SO_RCVBUF, &(int){ 4 << 20 }, sizeof(int));
    setsockopt(c->fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){ 4 << 20 }, sizeof(int));
    struct sockaddr_in6 name = { 0 }; /* An IPv4 address has its port in the same place. */
    getsockname(c->fd, (struct sockaddr *)&name, &(socklen_t){ sizeof name });
    c->port = ntohs(name.sin6_port);
    freeaddrinfo(own);
    freeaddrinfo(daemon);
    return c;
}

struct controller *controller_open(int daemon_port)
{
    return controller_open_at("127.0.0.1", 0, "127.0.0.1", daemon_port);
}

void controller_forget(struct controller *c)
{
    while (c->n_heard) {
        struct heard *h = &c->heard[--c->n_heard];
        free(h->address);
        free(h->types);
        for (size_t i = 0; i < HEARD_ARGS; i++)
            free(h->texts[i]);
    }
    c->n_awaited = 0;
}

int controller_teardown(void **state)
{
    while (n_controllers) {
        struct controller *c = &controllers[--n_controllers];
        controller_forget(c);
        free(c->heard);
        close(c->fd);
    }
    return live_test_teardown(state);
}

static void encode(struct bytes *b, const char *address, const char *types, va_list args)
{
    lo_message m = lo_message_new();
    /* The $$ tells liblo not to look for the markers that its macros put after the arguments. */
    char marked[64];
    snprintf(marked, sizeof marked, "%s$$", types);
    require(!lo_message_add_varargs(m, marked, args), "cannot encode %s", address);
    require(lo_message_length(m, address) <= sizeof b->data, "the message is too long");
    lo_message_serialise(m, address, b->data, &b->size);
    lo_message_free(m);
}

#define ENCODE(b, address, types)                                                                            \
    do {                                                                                                     \
        va_list args;                                                                                        \
        va_start(args, types);                                                                               \
        encode(b, address, types, args);                                                                     \
        va_end(args);                                                                                        \
    } while (0)

void bytes_message(struct bytes *b, const char *address, const char *types, ...)
{
    ENCODE(b, address, types);
}

void bytes_bundle(struct bytes *b, uint32_t time_tag_seconds)
{
    const uint32_t tag[2] = { htonl(time_tag_seconds), htonl(1) };
    memcpy(b->data, "#bundle", 8);
    memcpy(b->data + 8, tag, sizeof tag);
    b->size = 16;
}

void bytes_add(struct bytes *bundle, const struct bytes *element)
{
    const uint32_t size = htonl((uint32_t)element->size);
    require(bundle->size + sizeof size + element->size <= sizeof bundle->data, "the bundle is too long");
    memcpy(bundle->data + bundle->size, &size, sizeof size);
    memcpy(bundle->data + bundle->size + sizeof size, element->data, element->size);
    bundle->size += sizeof size + element->size;
}

void bytes_add_message(struct bytes *bundle, const char *address, const char *types, ...)
{
    static struct bytes element;
    ENCODE(&element, address, types);
    bytes_add(bundle, &element);
}

void controller_send_bytes(struct controller *c, const struct bytes *b)
{
    require(send(c->fd, b->data, b->size, 0) == (ssize_t)b->size, "cannot send; has the daemon gone?");
}

void controller_send(struct controller *c, const char *address, const char *types, ...)
{
    static struct bytes b;
    ENCODE(&b, address, types);
    controller_send_bytes(c, &b);
}

static void keep_argument(struct heard *h, size_t i, const void *data)
{
    lo_arg arg;
    if (h->types[i] == 's') {
        h->texts[i] = strdup(data);
        return;
    }
    memcpy(&arg, data, lo_arg_size((lo_type)h->types[i], &arg));
    h->numbers[i] = (double)lo_hires_val((lo_type)h->types[i], &arg);
}

static void keep_message(struct controller *c, char *bytes, size_t size, bool bundled)
{
    lo_message m = lo_message_deserialise(bytes, size, NULL);
    require(m, "the daemon sent a message that liblo cannot read");
    if (c->n_heard == c->room) {
        c->room = 2 * c->room + 64;
        c->heard = reallocarray(c->heard, c->room, sizeof *c->heard);
        require(c->heard, "out of memory");
    }
    struct heard *h = &c->heard[c->n_heard++];
    *h = (struct heard){ strdup(bytes), strdup(lo_message_get_types(m)), .at = seconds_now(),
                         .bundled = bundled };
    for (size_t i = 0; i < HEARD_ARGS && h->types[i]; i++)
        keep_argument(h, i, lo_message_get_argv(m)[i]);
    lo_message_free(m);
}

static bool receive(struct controller *c, double deadline)
{
    static struct bytes b;
    struct pollfd readable = { .fd = c->fd, .events = POLLIN };
    if (poll(&readable, 1, (int)ceil(fmax(0, deadline - seconds_now()) * 1000)) <= 0)
        return false;
    const ssize_t size = recv(c->fd, b.data, sizeof b.data, 0);
    require(size > 0, "cannot receive; has the daemon gone?");
    if (b.data[0] != '#') {
        keep_message(c, b.data, (size_t)size, false);
        return true;
    }
    uint32_t length;
    for (size_t at = 16; at < (size_t)size; at += sizeof length + ntohl(length)) {
        memcpy(&length, b.data + at, sizeof length);
        keep_message(c, b.data + at + sizeof length, ntohl(length), true);
    }
    return true;
}

void controller_listen(struct controller *c, double seconds)
{
    const double deadline = seconds_now() + seconds;
    while (receive(c, deadline))
        require(seconds_now() < deadline + LIVE_TIMEOUT_S, "the daemon never stops sending");
}

const struct heard *controller_await(struct controller *c, const char *address)
{
    const double deadline = seconds_now() + LIVE_TIMEOUT_S;
    for (;;) {
        while (c->n_awaited < c->n_heard)
            if (!strcmp(c->heard[c->n_awaited++].address, address))
                return &c->heard[c->n_awaited - 1];
        require(seconds_now() < deadline && receive(c, deadline), "timed out waiting for %s", address);
    }
}

const struct heard *controller_ask(struct controller *c, const char *address)
{
    controller_listen(c, 0);
    c->n_awaited = c->n_heard;
    controller_send(c, address, "");
    return controller_await(c, address);
}

const struct heard *controller_last(const struct controller *c, const char *address)
{
    for (size_t i = c->n_heard; i--;)
        if (!strcmp(c->heard[i].address, address))
            return &c->heard[i];
    return NULL;
}

size_t controller_count(const struct controller *c, const char *address_prefix)
{
    size_t n = 0;
    for (size_t i = 0; i < c->n_heard; i++)
        n += !strncmp(c->heard[i].address, address_prefix, strlen(address_prefix));
    return n;
}

const char *config_of_size(const char *head, int channels, int stages)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    fputs(head, out);
    for (int c = 0; c < channels; c++) {
        fprintf(out, "[channel c%d]\n", c);
        for (int s = 0; s < stages; s++)
            fprintf(out, "stage s%d = allpass2 freq=%d.%02d\n", s, 100 + c, s);
    }
    fclose(out);
    const char *kept = text_of("%s", text);
    free(text);
    return kept;
}
