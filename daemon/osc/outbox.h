/* daemon/osc/outbox.h: from messages to packets for one peer, singly or gathered into bundles. */
#pragma once

#include "daemon/osc/osc.h"

/* Fits one Ethernet or Wi-Fi frame, over IPv6 too. */
enum { OUTBOX_BUNDLE_SIZE = 1400 };

struct outbox {
    const struct osc_peer *to;
    bool bundles;
    size_t packets_sent, bytes_sent;
    size_t used;
    _Alignas(8) char bundle[OUTBOX_BUNDLE_SIZE];
};

void outbox_open(struct outbox *box, const struct osc_peer *to, bool bundles);
/* `types` has a letter for each argument: i for an int, f for a double to go as a float, s for a string. */
void outbox_put(struct outbox *box, const char *address, const char *types, ...);
void outbox_flush(struct outbox *box);

/* One message, at once. */
void outbox_send(const struct osc_peer *to, const char *address, const char *types, ...);
