/* Avahi's client library waits for the answer to each call, for 25 s if avahi-daemon or D-Bus hangs. So it
 * runs on a thread of its own, and the control thread only sets a flag and wakes it. */
#include "daemon/announce.h"

#include "conf/config.h"
#include "daemon/log.h"
#include "daemon/osc/peer.h"
#include "daemon/thread.h"

#include <avahi-client/client.h>
#include <avahi-client/publish.h>
#include <avahi-common/alternative.h>
#include <avahi-common/error.h>
#include <avahi-common/malloc.h>
#include <avahi-common/simple-watch.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { RETRY_MS = 2000, STOP_WAIT_MS = 300, SERVICE_NAME_SIZE = 64 };

struct announce {
    struct live *live;
    struct observer observer;
    pthread_t thread;

    int wake; /* An eventfd. */
    atomic_bool web, stopping;

    /* The thread's. */
    char name[SERVICE_NAME_SIZE];
    uint16_t port;
    AvahiProtocol protocol;
    AvahiEntryGroup *group;
    bool stale;  /* What is published is not what should be. */
    bool broken; /* This client is of no more use. */
    bool said_absent;
};

static void say_absent(struct announce *a)
{
    if (!a->said_absent)
        log_info("Avahi is not running, so controllers must be given this machine's address");
    a->said_absent = true;
}

static void take_another_name(struct announce *a)
{
    char *name = avahi_alternative_service_name(a->name);
    if (name)
        snprintf(a->name, sizeof a->name, "%s", name);
    avahi_free(name);
    a->stale = true;
}

static void on_group(AvahiEntryGroup *group, AvahiEntryGroupState state, void *context)
{
    (void)group;
    struct announce *a = context;
    if (state == AVAHI_ENTRY_GROUP_ESTABLISHED) {
        log_info("announced as \"%s\"", a->name);
        a->said_absent = false;
    } else if (state == AVAHI_ENTRY_GROUP_COLLISION) {
        take_another_name(a);
    } else if (state == AVAHI_ENTRY_GROUP_FAILURE) {
        a->broken = true;
    }
}

static void on_client(AvahiClient *client, AvahiClientState state, void *context)
{
    (void)client;
    struct announce *a = context;
    a->stale = true;
    a->broken |= state == AVAHI_CLIENT_FAILURE;
    if (state == AVAHI_CLIENT_CONNECTING)
        say_absent(a);
}

static int add_service(struct announce *a, const char *type)
{
    return avahi_entry_group_add_service(a->group, AVAHI_IF_UNSPEC, a->protocol, 0, a->name, type, NULL, NULL,
                                         a->port, "txtvers=1", NULL);
}

static void publish(struct announce *a, AvahiClient *client)
{
    a->stale = false;
    if (a->group)
        avahi_entry_group_reset(a->group);
    if (avahi_client_get_state(client) != AVAHI_CLIENT_S_RUNNING)
        return;
    if (!a->group)
        a->group = avahi_entry_group_new(client, on_group, a);
    int status = a->group ? add_service(a, "_osc._udp") : AVAHI_ERR_FAILURE;
    if (status >= 0 && a->web)
        status = add_service(a, "_oscjson._tcp");
    if (status >= 0)
        status = avahi_entry_group_commit(a->group);
    if (status == AVAHI_ERR_COLLISION)
        take_another_name(a);
    else if (status < 0)
        a->broken = true;
}

static void on_wake(AvahiWatch *watch, int fd, AvahiWatchEvent event, void *context)
{
    (void)watch, (void)event;
    struct announce *a = context;
    eventfd_t count;
    eventfd_read(fd, &count);
    a->stale = true;
}

/* Until the client breaks or the daemon stops. */
static void serve(struct announce *a, AvahiSimplePoll *loop)
{
    const AvahiPoll *api = avahi_simple_poll_get(loop);
    a->broken = false;
    a->group = NULL;
    AvahiClient *client = api->watch_new(api, a->wake, AVAHI_WATCH_IN, on_wake, a)
                              ? avahi_client_new(api, AVAHI_CLIENT_NO_FAIL, on_client, a, NULL)
                              : NULL;
    if (!client) {
        say_absent(a);
        return;
    }
    while (!a->broken && !a->stopping) {
        if (a->stale)
            publish(a, client);
        else if (avahi_simple_poll_iterate(loop, -1) != 0)
            break;
    }
    avahi_client_free(client); /* And its group, which withdraws the services. */
}

static void *run(void *context)
{
    struct announce *a = context;
    while (!a->stopping) {
        AvahiSimplePoll *loop = avahi_simple_poll_new();
        if (loop) {
            serve(a, loop);
            avahi_simple_poll_free(loop);
        }
        if (!a->stopping && poll(&(struct pollfd){ a->wake, POLLIN }, 1, RETRY_MS) > 0)
            on_wake(NULL, a->wake, AVAHI_WATCH_IN, a);
    }
    return NULL;
}

static void on_structure_changed(void *context, const void *origin)
{
    (void)origin;
    struct announce *a = context;
    const bool web = live_config(a->live)->settings.web;
    if (atomic_exchange(&a->web, web) != web)
        eventfd_write(a->wake, 1);
}

static void describe_service(struct announce *a, const struct settings *s)
{
    char machine[HOST_NAME_MAX + 1] = "";
    gethostname(machine, sizeof machine - 1);
    machine[strcspn(machine, ".")] = '\0';
    snprintf(a->name, sizeof a->name, "%s on %.24s", s->name, machine);
    a->port = s->listen_port;
    a->web = s->web;
    const struct in6_addr address = peer_address((const struct sockaddr *)&s->listen).sin6_addr;
    a->protocol = IN6_IS_ADDR_V4MAPPED(&address)      ? AVAHI_PROTO_INET
                  : IN6_IS_ADDR_UNSPECIFIED(&address) ? AVAHI_PROTO_UNSPEC
                                                      : AVAHI_PROTO_INET6;
}

static void release(struct announce *a)
{
    if (a && a->wake >= 0)
        close(a->wake);
    free(a);
}

struct announce *announce_start(struct live *live)
{
    const struct settings *s = &live_config(live)->settings;
    if (settings_listens_on_loopback(s))
        return NULL;
    struct announce *a = calloc(1, sizeof *a);
    if (a) {
        a->live = live;
        a->observer = (struct observer){ a, .structure_changed = on_structure_changed };
        a->wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
        describe_service(a, s);
    }
    if (!a || a->wake < 0 || !thread_start(&a->thread, "announce", run, a)) {
        log_warning("cannot start announcing the daemon on the network");
        release(a);
        return NULL;
    }
    live_observe(live, &a->observer);
    return a;
}

void announce_stop(struct announce *a)
{
    if (!a)
        return;
    live_unobserve(a->live, &a->observer);
    a->stopping = true;
    eventfd_write(a->wake, 1);
    for (int waited_ms = 0; waited_ms < STOP_WAIT_MS; waited_ms++) {
        if (pthread_tryjoin_np(a->thread, NULL) == 0) {
            release(a);
            return;
        }
        usleep(1000);
    }
    /* It is stuck in a call, and keeps `a`. Avahi withdraws the services once the process has gone. */
    pthread_detach(a->thread);
}
