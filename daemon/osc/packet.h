/* daemon/osc/packet.h: from untrusted bytes to messages. liblo decodes each message, but we walk the bundles,
 * since liblo's walker has no limit on depth and queues messages with a future time tag without end. */
#pragma once

#include "daemon/osc/osc.h"

enum {
    PACKET_MAX_SIZE = 65536,
    PACKET_MAX_DEPTH = 8,
    PACKET_MAX_MESSAGES = 4096,
    PACKET_MAX_ARGS = MAX_CHANNELS + 1, /* A preset's name, and a channel for each of its own. */
};

/* One message, still encoded. It starts with its address, which ends in a NUL within `size`. */
struct encoded {
    const char *address;
    size_t size;
};

/* The messages of a packet, in order. They point into the packet. */
struct packet {
    size_t n_messages;
    struct encoded messages[PACKET_MAX_MESSAGES];
};

bool packet_split(struct packet *p, const void *bytes, size_t size, struct error *err);

struct decoded {
    struct osc_message message;
    struct osc_arg args[PACKET_MAX_ARGS];
    void *storage;
};

/* After success, the message holds until packet_release(). */
bool packet_decode(struct decoded *d, struct encoded from, struct error *err);
void packet_release(struct decoded *d);
