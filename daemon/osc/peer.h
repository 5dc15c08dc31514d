/* daemon/osc/peer.h: comparing and naming the senders of packets. */
#pragma once

#include "daemon/osc/osc.h"

enum { PEER_NAME_SIZE = INET6_ADDRSTRLEN + 8 };

/* An IPv4 or IPv6 address in the one form that peers use. */
struct sockaddr_in6 peer_address(const struct sockaddr *address);
bool peer_address_is_loopback(const struct in6_addr *address);
/* Writes "10.0.0.7:9000" or "[fd00::7]:9000", and returns `name`. */
const char *peer_address_name(const struct sockaddr_in6 *address, char name[PEER_NAME_SIZE]);

bool peer_is_udp(const struct osc_peer *peer);
bool peer_same_host(const struct osc_peer *a, const struct osc_peer *b); /* Or the same connection. */
bool peer_equal(const struct osc_peer *a, const struct osc_peer *b);
const char *peer_name(const struct osc_peer *peer, char name[PEER_NAME_SIZE]);
