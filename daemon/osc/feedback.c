/* daemon/osc/feedback.c: a change only marks its row and wakes a timer, so it costs the same whoever
 * listens. The timer finds what differs and serves the subscribers. With none, there is no mirror either. */
#include "daemon/osc/feedback.h"

#include "conf/config.h"
#include "daemon/clock.h"
#include "daemon/osc/peer.h"
#include "daemon/osc/subscriber.h"
#include "daemon/osc/udp.h"

#include <ev.h>
#include <math.h>
#include <stdlib.h>

#define TICK_S 0.01
#define MAX_SERVING_S 0.004 /* In one tick, lest many subscribers hold up the socket. */
#define SUBSCRIPTION_S (12 * 3600.0)
#define WATCH_S 30.0
#define ASLEEP_AFTER_S 60.0 /* A tablet that was silent this long may have missed something. */

struct feedback {
    struct live *live;
    const struct udp *udp;
    struct observer observer;
    ev_timer timer;
    double last_tick;
    struct mirror mirror;
    audience present;
    audience new_or_refreshed; /* They are owed the whole state, once the mirror is up to date. */
    unsigned first_served;
    struct subscriber subscribers[MAX_SUBSCRIBERS];
};

/* for (struct subscriber *s = NULL; next(f, &s);) */
static bool next(struct feedback *f, struct subscriber **s)
{
    const audience rest = *s ? f->present & ~((*s)->bit | ((*s)->bit - 1)) : f->present;
    if (rest)
        *s = &f->subscribers[__builtin_ctz(rest)];
    return rest != 0;
}

static void wake(struct feedback *f)
{
    if (!f->present || ev_is_active(&f->timer))
        return;
    ev_timer_set(&f->timer, fmax(0, f->last_tick + TICK_S - clock_now()), 0);
    ev_timer_start(live_loop(f->live), &f->timer);
}

static void drop(struct feedback *f, const struct subscriber *s)
{
    f->present &= ~s->bit;
    f->new_or_refreshed &= ~s->bit;
    if (f->present)
        mirror_forgive(&f->mirror, s->bit);
    else
        mirror_clear(&f->mirror);
}

/* A reload may have changed `allow` or `feedback`. */
static bool has_lapsed(const struct feedback *f, const struct subscriber *s, double now)
{
    const struct settings *settings = &live_config(f->live)->settings;
    if (!peer_is_udp(&s->to))
        return false;
    if (now - s->last_heard > (s->kind == SUBSCRIPTION_WATCH ? WATCH_S : SUBSCRIPTION_S) ||
        !settings_allows(settings, (const struct sockaddr *)&s->to.remote))
        return true;
    const uint16_t port =
        settings->feedback == FEEDBACK_PORT ? settings->feedback_port : ntohs(s->from.remote.sin6_port);
    return s->kind == SUBSCRIPTION_AUTOMATIC &&
           (settings->feedback == FEEDBACK_NO || port != ntohs(s->to.remote.sin6_port));
}

static void drop_lapsed(struct feedback *f)
{
    const double now = clock_now();
    for (struct subscriber *s = NULL; next(f, &s);)
        if (has_lapsed(f, s, now))
            drop(f, s);
}

static bool serve_all(struct feedback *f)
{
    const double start = clock_now();
    bool more = false;
    for (unsigned turn = 0; turn < MAX_SUBSCRIBERS; turn++) {
        const unsigned index = (f->first_served + turn) % MAX_SUBSCRIBERS;
        struct subscriber *s = &f->subscribers[index];
        if (!(f->present & s->bit))
            continue;
        const double now = clock_now();
        if (now - start > MAX_SERVING_S) {
            f->first_served = index;
            return true;
        }
        if (subscriber_serve(s, &f->mirror, f->live, now))
            more = true;
        else if (s->kind == SUBSCRIPTION_ONCE)
            drop(f, s);
    }
    return more;
}

static void on_tick(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    struct feedback *f = timer->data;
    drop_lapsed(f);
    f->last_tick = clock_now();
    if (!f->present)
        return;
    bool more = true;
    if (mirror_update(&f->mirror, f->live, f->present)) {
        if (f->new_or_refreshed)
            mirror_owe_state(&f->mirror, f->new_or_refreshed);
        f->new_or_refreshed = 0;
        more = serve_all(f);
    }
    if (more)
        wake(f);
}

static void on_value(void *ctx, const struct change *change, const void *origin)
{
    (void)origin;
    struct feedback *f = ctx;
    const size_t row = change->stage ? (size_t)(change->stage - change->channel->stages) + 1 : 0;
    mirror_mark_stale(&f->mirror, (size_t)(change->channel - live_rig(f->live)->channels), row);
    wake(f);
}

static void on_structure(void *ctx, const void *origin)
{
    (void)origin;
    struct feedback *f = ctx;
    f->mirror.structure_stale = true;
    wake(f);
}

static void on_status(void *ctx, status_line *line, void *line_ctx)
{
    struct feedback *f = ctx;
    drop_lapsed(f);
    char count[16];
    snprintf(count, sizeof count, "%d", __builtin_popcount(f->present));
    line(line_ctx, "subscribers", count);
}

struct feedback *feedback_new(struct live *live)
{
    struct feedback *f = calloc(1, sizeof *f);
    if (!f)
        return NULL;
    f->live = live;
    f->observer = (struct observer){ f, .value_changed = on_value, .structure_changed = on_structure,
                                     .status = on_status };
    live_observe(live, &f->observer);
    ev_init(&f->timer, on_tick);
    f->timer.data = f;
    return f;
}

void feedback_free(struct feedback *f)
{
    if (!f)
        return;
    ev_timer_stop(live_loop(f->live), &f->timer);
    live_unobserve(f->live, &f->observer);
    mirror_clear(&f->mirror);
    free(f);
}

void feedback_avoid(struct feedback *f, const struct udp *udp)
{
    f->udp = udp;
}

/* The longest silent gives way: among the automatic ones or among the rest, whichever are more. So neither
 * kind can crowd out the other. */
static void make_room(struct feedback *f)
{
    struct subscriber *oldest[2] = { NULL, NULL };
    unsigned n_automatic = 0;
    for (struct subscriber *s = NULL; next(f, &s);) {
        const bool automatic = s->kind == SUBSCRIPTION_AUTOMATIC;
        n_automatic += automatic;
        if (!oldest[automatic] || s->last_heard < oldest[automatic]->last_heard)
            oldest[automatic] = s;
    }
    const struct subscriber *leaving = oldest[n_automatic >= MAX_SUBSCRIBERS / 2];
    if (leaving)
        drop(f, leaving);
}

static void owe_state(struct feedback *f, struct subscriber *s)
{
    f->new_or_refreshed |= s->bit;
    s->n_fingers = 0;
    wake(f);
}

static struct osc_peer at_port(const struct osc_peer *peer, uint16_t port)
{
    struct osc_peer result = *peer;
    if (port && peer_is_udp(peer))
        result.remote.sin6_port = htons(port);
    return result;
}

static struct subscriber *find_listener(struct feedback *f, const struct osc_peer *to)
{
    for (struct subscriber *s = NULL; next(f, &s);)
        if (peer_equal(&s->to, to))
            return s;
    return NULL;
}

static bool is_sender(const struct subscriber *s, const struct osc_peer *from)
{
    return peer_equal(&s->from, from) || peer_equal(&s->to, from);
}

/* Made at once, so that a change from now on counts as one. It stays stale, since this may be in the middle
 * of an edit, and nobody is told when an edit is undone. */
static void start_mirror(struct feedback *f)
{
    f->mirror.structure_stale = true;
    mirror_update(&f->mirror, f->live, 0);
    f->mirror.structure_stale = true;
}

/* NULL sets err. */
static struct subscriber *add(struct feedback *f, const struct osc_peer *from, const struct osc_peer *to,
                              enum subscription kind, struct error *err)
{
    if (f->udp && peer_is_udp(to) && udp_is_self(f->udp, &to->remote)) {
        error_write(err, "port %u is the daemon's own", ntohs(to->remote.sin6_port));
        return NULL;
    }
    drop_lapsed(f);
    if (f->present == UINT32_MAX)
        make_room(f);
    if (!f->present)
        start_mirror(f);
    const int index = __builtin_ctz(~f->present);
    struct subscriber *s = &f->subscribers[index];
    *s = (struct subscriber){ kind, (audience)1 << index, *to, *from, clock_now() };
    f->present |= s->bit;
    if (kind != SUBSCRIPTION_WATCH)
        owe_state(f, s);
    return s;
}

static bool subscribe(struct feedback *f, const struct osc_peer *from, uint16_t port, enum subscription kind,
                      struct error *err)
{
    const struct osc_peer to = at_port(from, port);
    struct subscriber *s = find_listener(f, &to);
    if (!s)
        return add(f, from, &to, kind, err) != NULL;
    s->kind = kind;
    s->from = *from;
    s->last_heard = clock_now();
    if (kind != SUBSCRIPTION_WATCH)
        owe_state(f, s);
    return true;
}

bool feedback_subscribe(struct feedback *f, const struct osc_peer *from, uint16_t port, struct error *err)
{
    return subscribe(f, from, port, SUBSCRIPTION_ASKED, err);
}

bool feedback_watch(struct feedback *f, const struct osc_peer *from, struct error *err)
{
    return subscribe(f, from, 0, SUBSCRIPTION_WATCH, err);
}

void feedback_unsubscribe(struct feedback *f, const struct osc_peer *from, uint16_t port)
{
    const struct osc_peer to = at_port(from, port);
    for (struct subscriber *s = NULL; next(f, &s);)
        if (port ? peer_equal(&s->to, &to) : is_sender(s, from))
            drop(f, s);
}

static struct subscriber *find_sender(struct feedback *f, const struct osc_peer *from)
{
    for (struct subscriber *s = NULL; next(f, &s);)
        if (is_sender(s, from))
            return s;
    return NULL;
}

void feedback_notice_tablet(struct feedback *f, const struct osc_peer *from)
{
    const struct settings *settings = &live_config(f->live)->settings;
    if (!peer_is_udp(from) || settings->feedback == FEEDBACK_NO || find_sender(f, from))
        return;
    const struct osc_peer to =
        at_port(from, settings->feedback == FEEDBACK_PORT ? settings->feedback_port : 0);
    struct subscriber *s = find_listener(f, &to);
    if (s) {
        s->from = *from;
        feedback_heard(f, from);
    } else {
        add(f, from, &to, SUBSCRIPTION_AUTOMATIC, NULL);
    }
}

bool feedback_refresh(struct feedback *f, const struct osc_peer *from, struct error *err)
{
    feedback_notice_tablet(f, from);
    if (!find_sender(f, from))
        return add(f, from, from, SUBSCRIPTION_ONCE, err) != NULL;
    for (struct subscriber *s = NULL; next(f, &s);)
        if (is_sender(s, from))
            owe_state(f, s);
    return true;
}

void feedback_heard(struct feedback *f, const struct osc_peer *from)
{
    for (struct subscriber *s = NULL; next(f, &s);) {
        if (!is_sender(s, from))
            continue;
        const double now = clock_now();
        if (s->kind == SUBSCRIPTION_AUTOMATIC && now - s->last_heard > ASLEEP_AFTER_S)
            owe_state(f, s);
        s->last_heard = now;
        s->to.local = from->local;
    }
}

void feedback_hold(struct feedback *f, const struct osc_peer *from, struct path path, enum form form,
                   double sent)
{
    for (struct subscriber *s = NULL; next(f, &s);)
        if (is_sender(s, from) && s->kind != SUBSCRIPTION_WATCH) {
            subscriber_hold(s, f->live, path, form, sent);
            wake(f);
        }
}
