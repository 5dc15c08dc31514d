/* daemon/osc/udp.c: a socket bound to the wildcard would answer from whichever address the route picks, and a
 * connected client drops such an answer. So we note the address that each datagram came to, and send from it.
 */
#include "daemon/osc/udp.h"

#include "daemon/clock.h"
#include "daemon/osc/packet.h"
#include "daemon/osc/peer.h"

#include <errno.h>
#include <ev.h>
#include <linux/sock_diag.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    BUFFER_BYTES = 8 << 20, /* A third of a second at 50,000 small messages a second. */
    /* The text in one /done: a network's frame, or what loopback carries with ease. */
    NETWORK_PAGE = 1200,
    LOOPBACK_PAGE = 32768,
};
/* A flood must leave the rest of the loop its turn. But handing a big rig to the engine takes milliseconds,
 * once a turn, so with much shorter turns we would fall behind. CPU time, so that a busy machine does not cut
 * them. */
#define MAX_SECONDS_A_TURN 0.02

struct udp {
    struct ev_loop *loop;
    ev_io watcher;
    int fd, family;
    struct sockaddr_in6 bound;
    struct osc_transport network, loopback;
    udp_receiver *receive;
    void *context;
    _Alignas(8) char datagram[PACKET_MAX_SIZE];
};

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

union control {
    struct cmsghdr align;
    char bytes[CMSG_SPACE(sizeof(struct in_pktinfo)) + CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

static struct in_addr ipv4_of(const struct in6_addr *mapped)
{
    return (struct in_addr){ mapped->s6_addr32[3] };
}

/* The address as a socket of its own family takes it. */
static socklen_t to_native(const struct sockaddr_in6 *address, union address *native)
{
    if (!IN6_IS_ADDR_V4MAPPED(&address->sin6_addr)) {
        native->v6 = *address;
        return sizeof native->v6;
    }
    native->v4 = (struct sockaddr_in){ AF_INET, address->sin6_port, ipv4_of(&address->sin6_addr) };
    return sizeof native->v4;
}

static void set_control(struct msghdr *msg, int level, int type, const void *data, size_t size)
{
    struct cmsghdr *header = CMSG_FIRSTHDR(msg);
    header->cmsg_level = level;
    header->cmsg_type = type;
    header->cmsg_len = CMSG_LEN(size);
    memcpy(CMSG_DATA(header), data, size);
    msg->msg_controllen = CMSG_SPACE(size);
}

static void send_datagram(void *context, const struct osc_peer *to, const void *packet, size_t size)
{
    const struct udp *udp = context;
    union address name;
    union control control = { 0 };
    struct iovec data = { (void *)packet, size };
    struct msghdr msg = { &name, to_native(&to->remote, &name), &data, 1, &control, sizeof control };
    if (name.any.sa_family == AF_INET) {
        const struct in_pktinfo source = { .ipi_spec_dst = ipv4_of(&to->local) };
        set_control(&msg, IPPROTO_IP, IP_PKTINFO, &source, sizeof source);
    } else {
        const struct in6_pktinfo source = { .ipi6_addr = to->local };
        set_control(&msg, IPPROTO_IPV6, IPV6_PKTINFO, &source, sizeof source);
    }
    /* A failure is a datagram lost, which every client must expect. */
    sendmsg(udp->fd, &msg, 0);
}

/* For a broadcast this is the interface's own address, and for IPv6 multicast, none. */
static struct in6_addr local_address(struct msghdr *msg)
{
    struct in6_addr local = IN6ADDR_ANY_INIT;
    for (struct cmsghdr *c = CMSG_FIRSTHDR(msg); c; c = CMSG_NXTHDR(msg, c)) {
        if (c->cmsg_level == IPPROTO_IP && c->cmsg_type == IP_PKTINFO) {
            struct in_pktinfo info;
            memcpy(&info, CMSG_DATA(c), sizeof info);
            const union address v4 = { .v4 = { AF_INET, 0, info.ipi_spec_dst } };
            return peer_address(&v4.any).sin6_addr;
        }
        if (c->cmsg_level == IPPROTO_IPV6 && c->cmsg_type == IPV6_PKTINFO) {
            struct in6_pktinfo info;
            memcpy(&info, CMSG_DATA(c), sizeof info);
            if (!IN6_IS_ADDR_MULTICAST(&info.ipi6_addr))
                local = info.ipi6_addr;
        }
    }
    return local;
}

static bool receive_datagram(struct udp *udp)
{
    union address name = { 0 };
    union control control;
    struct iovec data = { udp->datagram, sizeof udp->datagram };
    struct msghdr msg = { &name, sizeof name, &data, 1, &control, sizeof control };
    const ssize_t size = recvmsg(udp->fd, &msg, 0);
    if (size < 0)
        return false;
    struct osc_peer from = { .remote = peer_address(&name.any), .local = local_address(&msg) };
    from.transport = peer_address_is_loopback(&from.remote.sin6_addr) ? &udp->loopback : &udp->network;
    udp->receive(udp->context, &from, udp->datagram, (size_t)size);
    return true;
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop, (void)events;
    const double until = clock_read(CLOCK_THREAD_CPUTIME_ID) + MAX_SECONDS_A_TURN;
    while (receive_datagram(watcher->data) && clock_read(CLOCK_THREAD_CPUTIME_ID) < until)
        continue;
}

static int set_option(int fd, int level, int option, int value)
{
    return setsockopt(fd, level, option, &value, sizeof value);
}

/* Neither SO_REUSEADDR nor SO_REUSEPORT: a second daemon must find the port taken. */
static bool bind_socket(struct udp *udp)
{
    union address name;
    const socklen_t size = to_native(&udp->bound, &name);
    udp->family = name.any.sa_family;
    udp->fd = socket(udp->family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (udp->fd < 0)
        return false;
    /* The forcing options need privilege; the plain ones stop at net.core.rmem_max and wmem_max. */
    if (set_option(udp->fd, SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES))
        set_option(udp->fd, SOL_SOCKET, SO_RCVBUF, BUFFER_BYTES);
    if (set_option(udp->fd, SOL_SOCKET, SO_SNDBUFFORCE, BUFFER_BYTES))
        set_option(udp->fd, SOL_SOCKET, SO_SNDBUF, BUFFER_BYTES);
    set_option(udp->fd, IPPROTO_IP, IP_PKTINFO, 1);
    if (udp->family == AF_INET6) {
        set_option(udp->fd, IPPROTO_IPV6, IPV6_V6ONLY, 0);
        set_option(udp->fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
    }
    return bind(udp->fd, &name.any, size) == 0;
}

struct udp *udp_open(struct ev_loop *loop, const struct sockaddr *address, udp_receiver *receive,
                     void *context, struct error *err)
{
    struct udp *udp = calloc(1, sizeof *udp);
    if (!udp) {
        error_write(err, "out of memory");
        return NULL;
    }
    udp->loop = loop;
    udp->bound = peer_address(address);
    udp->network = (struct osc_transport){ send_datagram, udp, NETWORK_PAGE };
    udp->loopback = (struct osc_transport){ send_datagram, udp, LOOPBACK_PAGE };
    udp->receive = receive;
    udp->context = context;
    if (!bind_socket(udp)) {
        const char *cause = errno == EADDRINUSE ? "the port is already in use; is another allpassd running?"
                                                : strerror(errno);
        char name[PEER_NAME_SIZE];
        error_write(err, "cannot listen for OSC on %s: %s", peer_address_name(&udp->bound, name), cause);
        udp_close(udp);
        return NULL;
    }
    ev_io_init(&udp->watcher, on_readable, udp->fd, EV_READ);
    udp->watcher.data = udp;
    ev_io_start(loop, &udp->watcher);
    return udp;
}

void udp_close(struct udp *udp)
{
    if (!udp)
        return;
    ev_io_stop(udp->loop, &udp->watcher);
    if (udp->fd >= 0)
        close(udp->fd);
    free(udp);
}

unsigned udp_dropped(const struct udp *udp)
{
    uint32_t figures[SK_MEMINFO_VARS] = { 0 };
    getsockopt(udp->fd, SOL_SOCKET, SO_MEMINFO, figures, &(socklen_t){ sizeof figures });
    return figures[SK_MEMINFO_DROPS];
}

/* Only an address of this machine can be bound. */
static bool is_local(struct sockaddr_in6 address)
{
    union address name;
    address.sin6_port = 0;
    const socklen_t size = to_native(&address, &name);
    const int fd = socket(name.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return true;
    const bool local = bind(fd, &name.any, size) == 0;
    close(fd);
    return local;
}

bool udp_is_self(const struct udp *udp, const struct sockaddr_in6 *address)
{
    if (address->sin6_port != udp->bound.sin6_port)
        return false;
    const struct in6_addr *ours = &udp->bound.sin6_addr;
    const bool wildcard = udp->family == AF_INET ? !ipv4_of(ours).s_addr : IN6_IS_ADDR_UNSPECIFIED(ours);
    return wildcard ? is_local(*address) : IN6_ARE_ADDR_EQUAL(ours, &address->sin6_addr);
}
