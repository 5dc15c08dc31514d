/* JACK's callbacks may be cancelled at any instruction and may not call the server, so they only set atomics
 * and post a semaphore. The link's thread does the rest, and never holds the lock across a call into JACK. */
#include "daemon/jack/link.h"

#include "daemon/clock.h"
#include "daemon/jack/ports.h"
#include "daemon/log.h"
#include "daemon/thread.h"

#include <ev.h>
#include <math.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>

#define RETRY_S 0.2 /* Between tries at the server, and at a missing port. */
#define CONNECT_S                                                                                            \
    0.04              /* PipeWire needs a while, and then a period, before a new connection carries sound.   \
                       */
#define MEASURE_S 1.0 /* The load is a mean over this long. */
#define NAME_GRACE_S 2.5 /* The server may need a while to drop a client that was killed. */
enum { STOP_TIMEOUT_S = 1 };

struct link {
    struct ev_loop *loop;
    ev_async told;
    void (*changed)(void *ctx);
    void *ctx;
    const char *name, *server;
    struct rt *rt;
    pthread_t thread;

    sem_t wake;
    atomic_bool quit, server_gone, ports_changed;
    atomic_uint rate_hz, period;
    atomic_ulong xruns;

    pthread_mutex_t lock; /* Over this group. */
    struct link_state shown;
    char *missing;
    uint64_t ticket;
    struct wiring next[ENGINE_SLOTS];
    bool has_next[ENGINE_SLOTS];

    /* The link's thread alone. */
    struct link_state state;
    struct ports ports;
    double measured_at, cpu_used;
    bool warned_of_realtime;
};

static void on_server_gone(void *arg)
{
    struct link *l = arg;
    l->server_gone = true;
    sem_post(&l->wake);
}

/* Closing a JACK2 client cancels this thread, which may be holding a lock that the close then needs: a
 * stopping server still sends news of its other clients. So the thread is left to end by itself, when the
 * socket closes. */
static void on_server_gone_with_reason(jack_status_t status, const char *reason, void *arg)
{
    (void)status, (void)reason;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    on_server_gone(arg);
}

static int on_rate(jack_nframes_t rate_hz, void *arg)
{
    struct link *l = arg;
    l->rate_hz = rate_hz;
    return sem_post(&l->wake);
}

static int on_period(jack_nframes_t period, void *arg)
{
    struct link *l = arg;
    l->period = period;
    return sem_post(&l->wake);
}

static int on_xrun(void *arg)
{
    struct link *l = arg;
    l->xruns++;
    return 0;
}

static void on_port(jack_port_id_t port, int registered, void *arg)
{
    (void)port, (void)registered;
    struct link *l = arg;
    l->ports_changed = true;
    sem_post(&l->wake);
}

static void say_nothing(const char *message)
{
    (void)message;
}

static void doze(struct link *l, double seconds)
{
    const double until = clock_now() + seconds;
    const struct timespec t = { (time_t)until, (long)(1e9 * (until - floor(until))) };
    sem_clockwait(&l->wake, CLOCK_MONOTONIC, &t);
    while (sem_trywait(&l->wake) == 0)
        continue;
}

static void show_state(struct link *l)
{
    l->state.rate_hz = l->rate_hz;
    l->state.period = l->period;
    pthread_mutex_lock(&l->lock);
    l->shown = l->state;
    pthread_mutex_unlock(&l->lock);
    ev_async_send(l->loop, &l->told);
}

static void show_missing(struct link *l, char *missing)
{
    /* Only this thread writes l->missing, so it may read it unlocked. */
    if (missing && (!l->missing || strcmp(missing, l->missing) != 0)) {
        const size_t first = strcspn(missing, "\n");
        log_warning("cannot connect %.*s%s; trying on", (int)first, missing,
                    missing[first + 1] ? " and others (see apctl status)" : "");
    } else if (!missing && l->missing && l->state.connected) {
        log_info("every port is connected");
    }
    pthread_mutex_lock(&l->lock);
    free(l->missing);
    l->missing = missing;
    pthread_mutex_unlock(&l->lock);
}

/* Returns the last ticket that this carries out. */
static uint64_t take_wirings(struct link *l)
{
    pthread_mutex_lock(&l->lock);
    const uint64_t ticket = l->ticket;
    for (size_t slot = 0; slot < ENGINE_SLOTS; slot++) {
        if (!l->has_next[slot])
            continue;
        struct wiring w = l->next[slot];
        l->next[slot] = (struct wiring){ 0 };
        l->has_next[slot] = false;
        pthread_mutex_unlock(&l->lock);
        ports_rewire(&l->ports, slot, &w);
        pthread_mutex_lock(&l->lock);
    }
    pthread_mutex_unlock(&l->lock);
    return ticket;
}

static bool is_ending(struct link *l)
{
    return l->quit || l->server_gone;
}

/* false if the session ends first. */
static bool await_audio_thread(struct link *l)
{
    const uint64_t ticket = rt_publish(l->rt);
    for (double pause = 0.0005; !rt_has_seen(l->rt, ticket) && !is_ending(l); pause = fmin(2 * pause, 0.05))
        doze(l, pause);
    return !is_ending(l);
}

static void rewire(struct link *l)
{
    const uint64_t ticket = take_wirings(l);
    if (l->ports.n_retired && !await_audio_thread(l))
        return;
    ports_unregister_retired(&l->ports);
    ports_register(&l->ports);
    rt_publish(l->rt);
    char *missing = ports_connect(&l->ports);
    if (is_ending(l)) {
        free(missing);
        return;
    }
    show_missing(l, missing);
    if (ticket == l->state.wired)
        return;
    const double carrying_at = clock_now() + CONNECT_S;
    while (clock_now() < carrying_at && !is_ending(l))
        doze(l, carrying_at - clock_now());
    if (await_audio_thread(l))
        l->state.wired = ticket;
}

static void measure(struct link *l)
{
    const double now = clock_now();
    const jack_native_thread_t audio = jack_client_thread_id(l->ports.client);
    clockid_t cpu_clock;
    if (now < l->measured_at + MEASURE_S || !audio || pthread_getcpuclockid(audio, &cpu_clock))
        return;
    const double used = clock_read(cpu_clock);
    l->state.load = l->cpu_used > 0 ? clamp(100 * (used - l->cpu_used) / (now - l->measured_at), 0, 100) : 0;
    l->state.server_load = jack_cpu_load(l->ports.client);
    l->measured_at = now;
    l->cpu_used = used;

    /* jack_is_realtime() speaks of the server, not of this client. */
    int policy = SCHED_OTHER;
    struct sched_param priority;
    pthread_getschedparam(audio, &policy, &priority);
    policy &= ~SCHED_RESET_ON_FORK;
    l->state.realtime = policy == SCHED_FIFO || policy == SCHED_RR;
    if (!l->state.realtime && !l->warned_of_realtime)
        log_warning("the audio thread has no realtime priority, so a busy machine may cause dropouts; %s",
                    jack_is_realtime(l->ports.client) ? "raise the rtprio limit"
                                                      : "run JACK in realtime mode");
    l->warned_of_realtime |= !l->state.realtime;
}

static bool has_new_wirings(struct link *l)
{
    pthread_mutex_lock(&l->lock);
    const bool has = l->ticket != l->state.wired;
    pthread_mutex_unlock(&l->lock);
    return has;
}

static bool activate(struct link *l)
{
    jack_client_t *client = l->ports.client;
    l->rate_hz = jack_get_sample_rate(client);
    l->period = jack_get_buffer_size(client);
    jack_on_shutdown(client, on_server_gone, l);                  /* PipeWire calls only this one, */
    jack_on_info_shutdown(client, on_server_gone_with_reason, l); /* and JACK2 only this one. */
    jack_set_sample_rate_callback(client, on_rate, l);
    jack_set_buffer_size_callback(client, on_period, l);
    jack_set_xrun_callback(client, on_xrun, l);
    jack_set_port_registration_callback(client, on_port, l);
    ports_register(&l->ports);
    rt_publish(l->rt);
    return !jack_set_process_callback(client, rt_process, l->rt) && !jack_activate(client);
}

static void serve(struct link *l)
{
    l->state = (struct link_state){ .connected = true, .session = l->state.session + 1 };
    l->measured_at = clock_now();
    l->cpu_used = 0;
    l->ports_changed = true;
    show_state(l);
    while (!is_ending(l)) {
        if (atomic_exchange(&l->ports_changed, false) || l->missing || has_new_wirings(l))
            rewire(l);
        if (is_ending(l))
            break;
        measure(l);
        show_state(l);
        if (!l->ports_changed && !has_new_wirings(l))
            doze(l, l->missing ? RETRY_S : MEASURE_S);
    }
}

static void leave(struct link *l)
{
    l->state = (struct link_state){ .session = l->state.session, .closing_since = clock_now() };
    show_missing(l, NULL);
    show_state(l);
    jack_client_close(l->ports.client);
    ports_forget_client(&l->ports);
    l->state.closing_since = 0;
    show_state(l);
}

/* JACK2 gives a second client another name. PipeWire lets it think it has the name, and renames its ports. */
static bool name_is_taken(struct link *l)
{
    const size_t length = strlen(l->name);
    bool taken = strcmp(jack_get_client_name(l->ports.client), l->name) != 0;
    const char **ports = jack_get_ports(l->ports.client, NULL, NULL, 0);
    for (size_t i = 0; ports && ports[i]; i++)
        taken = taken || (!strncmp(ports[i], l->name, length) && ports[i][length] == ':');
    if (ports)
        jack_free(ports);
    return taken;
}

/* One visit to the server, if there is one. false if another client has our name. */
static bool visit(struct link *l)
{
    jack_status_t status;
    l->server_gone = false;
    l->ports.client = l->server
                          ? jack_client_open(l->name, JackNoStartServer | JackServerName, &status, l->server)
                          : jack_client_open(l->name, JackNoStartServer, &status);
    if (!l->ports.client)
        return true;
    const bool taken = name_is_taken(l);
    if (!taken && activate(l))
        serve(l);
    leave(l);
    return !taken;
}

static void *keep_linked(void *arg)
{
    struct link *l = arg;
    jack_set_error_function(say_nothing);
    jack_set_info_function(say_nothing);
    double taken_since = 0;
    for (bool told_of_waiting = false; !l->quit; doze(l, l->quit ? 0 : RETRY_S)) {
        take_wirings(l);
        rt_catch_up(l->rt);
        if (visit(l)) {
            taken_since = 0;
            if (!l->state.session && !told_of_waiting && !l->quit)
                log_info("waiting for a JACK server");
            told_of_waiting = true;
        } else if (taken_since == 0) {
            taken_since = clock_now();
            if (l->state.session)
                log_warning("another JACK client is named \"%s\"; waiting for it to leave", l->name);
        } else if (!l->state.session && clock_now() > taken_since + NAME_GRACE_S) {
            l->state.name_taken = true;
            show_state(l);
            break;
        }
    }
    return NULL;
}

/* From here on: the control thread. */

static void on_told(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop, (void)events;
    struct link *l = watcher->data;
    l->changed(l->ctx);
}

struct link *link_new(struct ev_loop *loop, const char *name, const char *server, void (*changed)(void *ctx),
                      void *ctx)
{
    struct link *l = calloc(1, sizeof *l);
    struct rt *rt = rt_new((rt_fetch *)jack_port_get_buffer);
    if (!l || !rt) {
        free(l);
        rt_free(rt);
        return NULL;
    }
    l->loop = loop;
    l->changed = changed;
    l->ctx = ctx;
    l->name = name;
    l->server = server;
    l->ports.rt = l->rt = rt;
    l->ticket = 1;
    sem_init(&l->wake, 0, 0);
    pthread_mutex_init(&l->lock, NULL);
    ev_async_init(&l->told, on_told);
    l->told.data = l;
    ev_async_start(loop, &l->told);
    return l;
}

bool link_start(struct link *l)
{
    return thread_start(&l->thread, "jack", keep_linked, l);
}

bool link_stop(struct link *l)
{
    l->quit = true;
    sem_post(&l->wake);
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += STOP_TIMEOUT_S;
    return pthread_timedjoin_np(l->thread, NULL, &deadline) == 0;
}

void link_free(struct link *l)
{
    if (!l)
        return;
    ev_async_stop(l->loop, &l->told);
    for (size_t slot = 0; slot < ENGINE_SLOTS; slot++)
        wiring_clear(&l->next[slot]);
    ports_clear(&l->ports);
    rt_free(l->rt);
    free(l->missing);
    free(l);
}

struct rt *link_rt(const struct link *l)
{
    return l->rt;
}

struct link_state link_state(struct link *l)
{
    pthread_mutex_lock(&l->lock);
    struct link_state state = l->shown;
    pthread_mutex_unlock(&l->lock);
    state.xruns = l->xruns;
    return state;
}

uint64_t link_wire(struct link *l, size_t slot, const struct wiring *w)
{
    struct wiring copy;
    if (!wiring_copy(&copy, w))
        return 0;
    pthread_mutex_lock(&l->lock);
    wiring_clear(&l->next[slot]);
    l->next[slot] = copy;
    l->has_next[slot] = true;
    const uint64_t ticket = ++l->ticket;
    pthread_mutex_unlock(&l->lock);
    sem_post(&l->wake);
    return ticket;
}

char *link_missing_ports(struct link *l)
{
    pthread_mutex_lock(&l->lock);
    char *copy = l->missing ? strdup(l->missing) : NULL;
    pthread_mutex_unlock(&l->lock);
    return copy;
}
