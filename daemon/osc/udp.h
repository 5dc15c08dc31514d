/* daemon/osc/udp.h: the OSC socket. It is our own, since liblo can neither bind one address nor speak IPv6.
 */
#pragma once

#include "daemon/osc/osc.h"

struct ev_loop;
struct udp;

/* Called for each datagram, whoever sent it. The bytes are borrowed. */
typedef void udp_receiver(void *context, const struct osc_peer *from, const void *packet, size_t size);

/* `address` is IPv4 or IPv6; the IPv6 wildcard takes IPv4 too. NULL sets err, as when the port is taken. */
struct udp *udp_open(struct ev_loop *loop, const struct sockaddr *address, udp_receiver *receive,
                     void *context, struct error *err);
void udp_close(struct udp *udp); /* Accepts NULL. */

unsigned udp_dropped(const struct udp *udp); /* Datagrams that came while its buffer was full. */
/* Whether a datagram to this address would come back to this socket. */
bool udp_is_self(const struct udp *udp, const struct sockaddr_in6 *address);
