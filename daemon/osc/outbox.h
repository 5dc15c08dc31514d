/* daemon/osc/outbox.h: from messages to packets for one peer, singly or gathered into bundles. */
#pragma once

#include "daemon/osc/osc.h"

#include <lo/lo.h>

enum {
    OUTBOX_BUNDLE_SIZE = 1400, /* Fits one Ethernet or Wi-Fi frame, over IPv6 too. */
    OUTBOX_MAX_TEXT = 60000,   /* With an address, it fits one datagram. */
};

struct outbox {
    const struct osc_peer *to;
    bool bundles;
    size_t cost; /* Of the packets sent, as outbox_cost() counts. */
    size_t used;
    _Alignas(8) char bundle[OUTBOX_BUNDLE_SIZE];
};

/* Roughly what a packet takes of its receiver's buffer, in bytes: a small one is mostly overhead. */
static inline size_t outbox_cost(size_t packet_size)
{
    return packet_size + 800;
}

void outbox_open(struct outbox *box, const struct osc_peer *to, bool bundles);
/* `types` has a letter for each argument: i, d or s, or f for a double that goes as a float. */
void outbox_put(struct outbox *box, const char *address, const char *types, ...);
/* Frees the message. */
void outbox_put_message(struct outbox *box, const char *address, lo_message m);
void outbox_flush(struct outbox *box);

/* One message, at once. */
void outbox_send(const struct osc_peer *to, const char *address, const char *types, ...);
