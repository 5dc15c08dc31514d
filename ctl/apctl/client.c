/* ctl/apctl/client.c: a request is a bundle that starts with `/request ID`. It is sent again until `/done` or
 * `/failed` comes; the daemon knows the ID, and acts only once. `/busy` says to keep waiting. A long answer
 * comes in pages, each asked for with `/more ID OFFSET`. */
#include "ctl/apctl/client.h"

#include "ctl/apctl/target.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#define PATIENCE_S 3.0
#define FIRST_RETRY_S 0.05
#define LAST_RETRY_S 0.4
enum { MAX_DATAGRAM = 65507, BUNDLE_HEADER = 16, RECEIVE_BUFFER = 4 << 20 };

enum progress { WAITING, GOT_PAGE, GOT_ALL, REFUSED, UNREACHABLE };

struct client {
    const char *target;
    struct addrinfo *addresses, *next_address;
    int fd, last_errno;
    int32_t id;
    lo_bundle request;
    enum progress progress;
    double last_heard;
    FILE *text; /* The pages so far, during a request. */
};

void *checked(void *p)
{
    if (!p) {
        fputs("apctl: out of memory\n", stderr);
        exit(EXIT_REFUSED);
    }
    return p;
}

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + (double)t.tv_nsec * 1e-9;
}

/* A name such as localhost has several addresses, and the daemon may listen on any one of them. */
static bool connect_next(struct client *c)
{
    while (c->next_address) {
        const struct addrinfo *a = c->next_address;
        c->next_address = a->ai_next;
        if (c->fd >= 0)
            close(c->fd);
        c->fd = socket(a->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
        if (c->fd >= 0 && connect(c->fd, a->ai_addr, a->ai_addrlen) == 0) {
            setsockopt(c->fd, SOL_SOCKET, SO_RCVBUF, &(int){ RECEIVE_BUFFER }, sizeof(int));
            return true;
        }
        c->last_errno = errno;
    }
    return false;
}

static enum exit_status no_answer(const struct client *c)
{
    const char *cause = c->last_errno == ECONNREFUSED ? "nothing listens there; is allpassd running?"
                        : c->last_errno               ? strerror(c->last_errno)
                                        : "is allpassd running, and this machine in its `allow`?";
    fprintf(stderr, "apctl: no answer from %s: %s\n", c->target, cause);
    return EXIT_NO_ANSWER;
}

struct client *client_new(const char *target, enum exit_status *status)
{
    struct client *c = checked(calloc(1, sizeof *c));
    c->target = target;
    c->fd = -1;
    if (getrandom(&c->id, sizeof c->id, GRND_NONBLOCK) != sizeof c->id)
        c->id = (int32_t)fmod(now() * 1e6, INT32_MAX);
    *status = target_resolve(target, &c->addresses);
    c->next_address = c->addresses;
    if (*status == EXIT_DONE && !connect_next(c))
        *status = no_answer(c);
    if (*status == EXIT_DONE)
        return c;
    client_free(c);
    return NULL;
}

void client_free(struct client *c)
{
    if (c->fd >= 0)
        close(c->fd);
    if (c->addresses)
        freeaddrinfo(c->addresses);
    free(c);
}

static void take_page(struct client *c, int32_t size, int32_t offset, const char *page)
{
    if (offset != ftell(c->text))
        return;
    fputs(page, c->text);
    c->progress = ftell(c->text) >= size ? GOT_ALL : GOT_PAGE;
}

static int32_t int_at(lo_arg **argv, int index)
{
    int32_t value;
    memcpy(&value, argv[index], sizeof value); /* liblo aligns arguments less than its union needs. */
    return value;
}

static void take_answer(struct client *c, const char *address, const char *types, lo_arg **argv)
{
    if (!strcmp(address, "/changed") && !strcmp(types, "ss")) {
        printf("%s %s\n", (const char *)argv[0], (const char *)argv[1]);
        return;
    }
    if (!strcmp(address, "/warning") && !strcmp(types, "ss")) {
        fprintf(stderr, "apctl: warning: %s: %s\n", (const char *)argv[0], (const char *)argv[1]);
        return;
    }
    if (!c->text || c->progress != WAITING || types[0] != 'i' || int_at(argv, 0) != c->id)
        return;
    c->last_heard = now();
    if (!strcmp(address, "/done") && !strcmp(types, "iiis")) {
        take_page(c, int_at(argv, 1), int_at(argv, 2), (const char *)argv[3]);
    } else if (!strcmp(address, "/failed") && !strcmp(types, "iss")) {
        fprintf(stderr, "apctl: %s\n", (const char *)argv[2]);
        c->progress = REFUSED;
    }
}

static void take_message(struct client *c, char *bytes, size_t size)
{
    const char *address = lo_get_path(bytes, (ssize_t)size);
    lo_message m = address ? lo_message_deserialise(bytes, size, NULL) : NULL;
    if (!m)
        return;
    take_answer(c, address, lo_message_get_types(m), lo_message_get_argv(m));
    lo_message_free(m);
}

/* The daemon never nests bundles. */
static void take_packet(struct client *c, char *bytes, size_t size)
{
    if (size < BUNDLE_HEADER || bytes[0] != '#') {
        take_message(c, bytes, size);
        return;
    }
    uint32_t length;
    for (size_t at = BUNDLE_HEADER; at + sizeof length <= size; at += length) {
        memcpy(&length, bytes + at, sizeof length);
        length = ntohl(length);
        at += sizeof length;
        if (length > size - at)
            return;
        take_message(c, bytes + at, length);
    }
}

static void receive_until(struct client *c, double deadline)
{
    static _Alignas(8) char packet[MAX_DATAGRAM + sizeof(uint32_t)];
    while (c->progress == WAITING && now() < deadline) {
        struct pollfd readable = { .fd = c->fd, .events = POLLIN };
        if (poll(&readable, 1, (int)fmax(0, ceil((deadline - now()) * 1000))) <= 0)
            return;
        const ssize_t size = recv(c->fd, packet, MAX_DATAGRAM, MSG_DONTWAIT);
        if (size >= 0) {
            take_packet(c, packet, (size_t)size);
            fflush(stdout);
        } else if (errno != EAGAIN && errno != EINTR) {
            c->last_errno = errno;
            c->progress = UNREACHABLE;
        }
    }
}

void client_wait(struct client *c, double seconds)
{
    c->progress = WAITING;
    receive_until(c, now() + seconds);
}

/* Sends a packet, again and again, until that gets us further. */
static void exchange(struct client *c, const void *packet, size_t size)
{
    c->progress = WAITING;
    c->last_heard = now();
    double pause = FIRST_RETRY_S;
    while (c->progress == WAITING) {
        if (send(c->fd, packet, size, 0) < 0 && errno != EINTR && errno != ENOBUFS) {
            c->last_errno = errno;
            c->progress = UNREACHABLE;
        }
        receive_until(c, now() + pause);
        pause = fmin(2 * pause, LAST_RETRY_S);
        if (c->progress == WAITING && now() - c->last_heard > PATIENCE_S)
            c->progress = UNREACHABLE;
    }
}

static void fetch_next_page(struct client *c)
{
    lo_message m = checked(lo_message_new());
    lo_message_add_int32(m, c->id);
    lo_message_add_int32(m, (int32_t)ftell(c->text));
    size_t size;
    void *packet = checked(lo_message_serialise(m, "/more", NULL, &size));
    exchange(c, packet, size);
    free(packet);
    lo_message_free(m);
}

static enum exit_status converse(struct client *c, const void *packet, size_t size)
{
    if (size > MAX_DATAGRAM) {
        fprintf(stderr, "apctl: the command takes %zu bytes, and one packet holds %d\n", size, MAX_DATAGRAM);
        return EXIT_USAGE;
    }
    /* Only an address that refused is given up for the next: a silent one may have acted. */
    do {
        c->last_errno = 0;
        exchange(c, packet, size);
    } while (c->progress == UNREACHABLE && c->last_errno && connect_next(c));
    while (c->progress == GOT_PAGE)
        fetch_next_page(c);
    return c->progress == GOT_ALL ? EXIT_DONE : c->progress == REFUSED ? EXIT_REFUSED : no_answer(c);
}

void client_begin(struct client *c)
{
    c->id = (int32_t)(((uint32_t)c->id + 1) & INT32_MAX);
    c->request = checked(lo_bundle_new(LO_TT_IMMEDIATE));
    lo_message m = checked(lo_message_new());
    lo_message_add_int32(m, c->id);
    client_add(c, "/request", m);
}

void client_add(struct client *c, const char *address, lo_message m)
{
    if (lo_bundle_add_message(c->request, address, m))
        checked(NULL);
}

void client_add_strings(struct client *c, const char *address, char *const *strings, int n)
{
    lo_message m = checked(lo_message_new());
    for (int i = 0; i < n; i++)
        if (lo_message_add_string(m, strings[i]))
            checked(NULL);
    client_add(c, address, m);
}

enum exit_status client_finish(struct client *c, FILE *out)
{
    size_t size, text_size;
    char *text;
    void *packet = checked(lo_bundle_serialise(c->request, NULL, &size));
    lo_bundle_free_recursive(c->request);
    c->text = checked(open_memstream(&text, &text_size));
    const enum exit_status status = converse(c, packet, size);
    fclose(c->text);
    c->text = NULL;
    if (status == EXIT_DONE && out)
        fwrite(text, 1, text_size, out);
    free(text);
    free(packet);
    return status;
}
