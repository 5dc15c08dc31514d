/* tests/support/controller.h: an OSC controller on a real UDP socket, which keeps all that it hears.
 *
 *     struct controller *c = controller_open(d->port);
 *     controller_send(c, "/ch/left/gain", "f", -3.0);
 *     assert_near(controller_ask(c, "/ch/left/gain")->numbers[0], -3, 0);
 *
 * Types and arguments are as for liblo's lo_send(): i takes an int, h an int64_t, f and d a double, s a
 * string.
 */
#pragma once

#include "tests/support/live.h"

enum { HEARD_ARGS = 4, BYTES_SIZE = 65504 };

struct heard {
    char *address, *types;
    double numbers[HEARD_ARGS]; /* The first few arguments, by position. */
    char *texts[HEARD_ARGS];
    double at; /* As seconds_now(). */
    bool bundled;
};

struct controller {
    int fd, port;
    struct heard *heard; /* Pointers into it hold until it next listens. */
    size_t n_heard, room;
    size_t n_awaited; /* controller_await() looks from here on. */
};

/* Connected to the daemon on 127.0.0.1, so it hears only what comes from that address and port. */
struct controller *controller_open(int daemon_port);
/* The same from a chosen address and port (0 for any), to a chosen address. */
struct controller *controller_open_at(const char *host, int port, const char *daemon_host, int daemon_port);
/* A cmocka teardown: closes every controller, then does as live_test_teardown(). */
int controller_teardown(void **state);

struct bytes {
    size_t size;
    _Alignas(8) char data[BYTES_SIZE];
};

void bytes_message(struct bytes *b, const char *address, const char *types, ...);
void bytes_bundle(struct bytes *b, uint32_t time_tag_seconds); /* Starts an empty one; 0 is "at once". */
void bytes_add(struct bytes *bundle, const struct bytes *element);
void bytes_add_message(struct bytes *bundle, const char *address, const char *types, ...);

void controller_send(struct controller *c, const char *address, const char *types, ...);
void controller_send_bytes(struct controller *c, const struct bytes *b);

void controller_listen(struct controller *c, double seconds); /* For 0, to what has already come. */
/* The next message at this address, after the last that was awaited. */
const struct heard *controller_await(struct controller *c, const char *address);
/* Sends the address with no argument, and awaits the answer. By then the daemon has acted on all before it.
 */
const struct heard *controller_ask(struct controller *c, const char *address);
const struct heard *controller_last(const struct controller *c, const char *address); /* Or NULL. */
size_t controller_count(const struct controller *c, const char *address_prefix);
void controller_forget(struct controller *c);

/* `head`, then channels c0, c1 ... of allpass2 stages s0, s1 ... Each has freq = 100 + channel + stage / 100.
 */
const char *config_of_size(const char *head, int channels, int stages);
