/* daemon/osc/osc.h: the OSC server: the UDP socket, the dispatcher behind it, and what other modules may add.
 * Control thread only.
 *
 * The dispatcher knows no transport. Any module can hand it a packet, along with a peer that says where the
 * answers go. docs/osc.md lists the addresses. In short, beside /ch, /fader, /nudge and /preset/load|save:
 *
 *   /stage/add "CHANNEL/STAGE" "TYPE k=v ..."     /stage/remove "CHANNEL/STAGE"
 *   /status   /meter [A B]   /preset/list   /rig/list [CHANNEL]   /rig/dump
 *
 * A bundle that starts with `/request ID` (an int32) is acknowledged, once it has taken effect, by
 * `/done ID SIZE OFFSET TEXT` or `/failed ID ADDRESS REASON`. Without it, only a failure is answered, by
 * `/error ADDRESS REASON`, and any text comes back as `/reply ADDRESS TEXT`. */
#pragma once

#include <netinet/in.h>
#include <stdio.h>

#include "dsp/base.h"
#include "dsp/error.h"

struct live;
struct osc;
struct osc_peer;

/* Listens where the config says. NULL sets err, as when the port is taken. */
struct osc *osc_start(struct live *live, struct error *err);
/* The dispatcher alone, with no socket: for a test that hands it packets itself. NULL if out of memory. */
struct osc *osc_new(struct live *live);
/* After live_finish(), and after the modules that added to it have stopped. Accepts NULL. */
void osc_stop(struct osc *osc);

/* A way to answer. It must outlive the server, or at least its last turn of the event loop. */
struct osc_transport {
    /* Must not block. Drops the packet if the peer has gone: an answer may come seconds after its question.
     */
    void (*send)(void *context, const struct osc_peer *to, const void *packet, size_t size);
    void *context;
    size_t page_size; /* The most text in one /done. A stream can take SIZE_MAX, and so never sees pages. */
};

/* Who sent a packet. Plain data, which may be copied and kept. Zero the fields that you do not use. */
struct osc_peer {
    const struct osc_transport *transport;
    uint64_t connection;        /* For a transport with connections: a number that is never used again. */
    struct sockaddr_in6 remote; /* For UDP: the sender, with IPv4 as a mapped address... */
    struct in6_addr local;      /* ...and which of our addresses it wrote to. */
};

/* Acts on one message or bundle of untrusted bytes, at any alignment. Checking `allow` is up to the caller.
 * It may call the transport's send() before it returns. /subscribe works over any transport. */
void osc_dispatch(struct osc *osc, const struct osc_peer *from, const void *packet, size_t size);
/* Ends the subscription, if any, of a connection that has closed. */
void osc_forget(struct osc *osc, const struct osc_peer *peer);
/* Whether the config's `allow` admits this IPv4, IPv6 or mapped address. Loopback is always admitted. */
bool osc_allows(const struct osc *osc, const struct sockaddr *address);

/* Addresses of other modules */

struct osc_arg {
    const char *text; /* A string; NULL for a number of any type, true or false. */
    double number;
    bool is_float32; /* It came with a float's precision. */
};

/* One message. Borrowed for the duration of the handler. */
struct osc_message {
    const char *address;
    const struct osc_arg *args;
    size_t n_args;
};

/* The duty to answer a message, which may be kept for as long as the work takes. */
struct osc_answer;
/* Each of these sends the answer and frees it. text is lines for people, which apctl prints; it may be "". */
void osc_answer_done(struct osc_answer *answer, const char *text);
void osc_answer_failed(struct osc_answer *answer, const char *reason);

/* Must call osc_answer_done() or osc_answer_failed() exactly once: now, or later but before the server is
 * freed. A client's retries never reach it. */
typedef void osc_handler(void *context, const struct osc_message *message, struct osc_answer *answer);
/* address is borrowed for good. */
void osc_add_method(struct osc *osc, const char *address, osc_handler *handler, void *context);

/* Adds lines to the answer to /meter, after the levels. The message's arguments, if any, are the names of two
 * channels (they exist) whose correlation is wanted. apctl meter asks ten times a second and prints the lines
 * as they are, so write them like `correlation left right 0.98` and `track right 12.345 ms locked`. */
typedef void osc_meter_writer(void *context, const struct osc_message *message, FILE *out);
void osc_add_meter(struct osc *osc, osc_meter_writer *writer, void *context);
