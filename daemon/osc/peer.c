/* daemon/osc/peer.c: an IPv4 address is kept as the last four bytes of ::ffff:0:0. */
#include "daemon/osc/peer.h"

#include <arpa/inet.h>
#include <string.h>

enum { IPV4_AT = 12 };

struct sockaddr_in6 peer_address(const struct sockaddr *address)
{
    struct sockaddr_in6 result = { .sin6_family = AF_INET6 };
    if (address->sa_family == AF_INET6) {
        memcpy(&result, address, sizeof result);
    } else if (address->sa_family == AF_INET) {
        struct sockaddr_in v4;
        memcpy(&v4, address, sizeof v4);
        result.sin6_port = v4.sin_port;
        memset(&result.sin6_addr.s6_addr[IPV4_AT - 2], 0xff, 2);
        memcpy(&result.sin6_addr.s6_addr[IPV4_AT], &v4.sin_addr, sizeof v4.sin_addr);
    }
    return result;
}

bool peer_address_is_loopback(const struct in6_addr *address)
{
    return IN6_IS_ADDR_LOOPBACK(address) ||
           (IN6_IS_ADDR_V4MAPPED(address) && address->s6_addr[IPV4_AT] == IN_LOOPBACKNET);
}

const char *peer_address_name(const struct sockaddr_in6 *address, char name[PEER_NAME_SIZE])
{
    char host[INET6_ADDRSTRLEN];
    const bool v4 = IN6_IS_ADDR_V4MAPPED(&address->sin6_addr);
    inet_ntop(v4 ? AF_INET : AF_INET6, &address->sin6_addr.s6_addr[v4 ? IPV4_AT : 0], host, sizeof host);
    snprintf(name, PEER_NAME_SIZE, v4 ? "%s:%u" : "[%s]:%u", host, ntohs(address->sin6_port));
    return name;
}

bool peer_is_udp(const struct osc_peer *peer)
{
    return peer->remote.sin6_family == AF_INET6 && !peer->connection;
}

bool peer_same_host(const struct osc_peer *a, const struct osc_peer *b)
{
    return a->transport == b->transport && a->connection == b->connection &&
           a->remote.sin6_scope_id == b->remote.sin6_scope_id &&
           IN6_ARE_ADDR_EQUAL(&a->remote.sin6_addr, &b->remote.sin6_addr);
}

bool peer_equal(const struct osc_peer *a, const struct osc_peer *b)
{
    return a->remote.sin6_port == b->remote.sin6_port && peer_same_host(a, b);
}

const char *peer_name(const struct osc_peer *peer, char name[PEER_NAME_SIZE])
{
    return peer_is_udp(peer) ? peer_address_name(&peer->remote, name) : "a web client";
}
