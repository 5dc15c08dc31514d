#include "daemon/live/player.h"

#include "daemon/clock.h"
#include "daemon/live/designer.h"
#include "daemon/live/private.h"
#include "daemon/live/view.h"
#include "daemon/log.h"

#include <ev.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define TICK_S 0.05       /* For the meters, and for freeing. */
#define DESIGN_WAIT_S 1.0 /* How long a start waits for slow designs, before it plays without them. */
#define HUNG_CLOSE_S 5.0
#define XRUN_LOG_S 60.0
#define BUSY_SHARE 0.25 /* The most of the control thread's time that handing over rigs may take. */

struct retired {
    void (*release)(void *thing);
    void *thing;
    uint64_t ticket;
    struct retired *next;
};

struct player {
    struct live *live;
    struct engine *engine;
    struct patch patch;
    struct view view;
    struct retired *retired;
    ev_prepare before_sleep;
    ev_timer poll, tick;

    struct link_state link; /* As last seen. */
    struct error trouble;   /* Empty, or why this session is silent. */
    bool playing;           /* The engine has had its first rig. */
    bool touched, gliding, fading_out;
    double session_began, next_set, fade_deadline;
    uint64_t cycles;
    double cycled_at, next_xrun_log;
    unsigned long xruns_logged;
    completion *stopped;
    void *stopped_ctx;
};

static double period_s(const struct player *p)
{
    return p->link.rate_hz ? (double)p->link.period / p->link.rate_hz : 0;
}

/* A change may wait for the one before it, and each may take four glides. */
static double longest_fade_s(const struct player *p)
{
    return 8e-3 * p->live->config.settings.glide_ms + 4 * period_s(p);
}

void player_retire(struct player *p, void (*release)(void *thing), void *thing)
{
    if (!p->patch.link) {
        release(thing);
        return;
    }
    struct retired *r = malloc(sizeof *r);
    const uint64_t ticket = rt_publish(link_rt(p->patch.link));
    if (r) { /* Else it is lost, which is safe. */
        *r = (struct retired){ release, thing, ticket, p->retired };
        p->retired = r;
    }
}

static void release_retired(struct player *p, bool all)
{
    for (struct retired **at = &p->retired, *r; (r = *at);) {
        if (!all && !rt_has_seen(link_rt(p->patch.link), r->ticket)) {
            at = &r->next;
            continue;
        }
        *at = r->next;
        r->release(r->thing);
        free(r);
    }
}

static void release_engine(void *engine)
{
    engine_free(engine);
}

bool player_renew_engine(struct player *p, struct error *err)
{
    struct engine *fresh = engine_new(p->live->rate_hz, err), *old = p->engine;
    p->playing = p->gliding = false;
    if (p->patch.link) {
        rt_set_engine(link_rt(p->patch.link), fresh);
        rt_publish(link_rt(p->patch.link));
    }
    if (!fresh)
        return false;
    p->engine = fresh;
    if (old)
        player_retire(p, release_engine, old);
    return true;
}

double player_estimate_load(struct player *p, const struct rig *rig)
{
    const struct rig *view = view_of(&p->view, rig, NULL, p->live->rate_hz);
    return view ? engine_estimate_load(p->engine, view) : INFINITY;
}

static bool follow_channels(struct player *p)
{
    const struct patch_progress progress = { p->playing ? p->engine : NULL, !p->gliding && !p->touched,
                                             p->link.wired,
                                             (uint64_t)(longest_fade_s(p) * p->live->rate_hz) };
    const bool followed = patch_follow(&p->patch, designer_heard_rig(p->live->designer), &progress);
    p->touched |= p->patch.mutes_changed;
    p->patch.mutes_changed = false;
    return followed;
}

void player_follow_channels(struct player *p)
{
    follow_channels(p);
}

static void hand_over(struct player *p)
{
    static const struct rig silence;
    struct live *live = p->live;
    struct error err = { "out of memory" };
    const struct rig *view =
        p->fading_out ? &silence
                      : view_of(&p->view, designer_heard_rig(live->designer), &p->patch, live->rate_hz);
    p->touched =
        !view || !engine_set(p->engine, view, p->patch.slot_of, live->config.settings.glide_ms, &err);
    if (p->touched)
        log_error("a change is not heard yet: %s", err.text);
}

/* The first rig fades in, so it waits until the ports are connected. */
static bool may_start(const struct player *p)
{
    return p->link.connected && !p->trouble.text[0] && !p->fading_out && p->link.wired >= p->patch.ticket &&
           p->link.wired &&
           (!designer_is_busy(p->live->designer) || clock_now() > p->session_began + DESIGN_WAIT_S);
}

static void poll_again_in(struct player *p, double seconds)
{
    p->poll.repeat = seconds;
    ev_timer_again(p->live->loop, &p->poll);
}

/* A lone change is handed over at once. In a flood, changes gather for half a period, or for as long as keeps
 * the loop free for reading them. */
static void update(struct player *p)
{
    const double began = clock_now(), cpu = clock_read(CLOCK_THREAD_CPUTIME_ID);
    const bool followed = p->fading_out || follow_channels(p);
    if (!p->playing) {
        p->playing = p->touched = followed && may_start(p);
        p->next_set = 0;
    }
    const bool due = p->touched && began >= p->next_set;
    if (due && followed)
        hand_over(p);
    p->gliding = p->playing && engine_poll(p->engine);
    if (due) {
        const double cost = clock_read(CLOCK_THREAD_CPUTIME_ID) - cpu;
        p->next_set =
            began + fmax(p->touched ? TICK_S : period_s(p) / 2, fmin(cost / BUSY_SHARE, cost + TICK_S));
    }
    const double pause = clamp(period_s(p) / 2, 0.001, 0.01);
    if (p->touched)
        poll_again_in(p, clamp(p->next_set - clock_now(), 1e-4, pause));
    else
        poll_again_in(p, p->gliding || p->patch.moving ? pause : 0);
}

void player_touch(struct player *p)
{
    p->touched = true;
    ev_prepare_start(p->live->loop, &p->before_sleep);
}

static void on_before_sleep(struct ev_loop *loop, ev_prepare *watcher, int events)
{
    (void)events;
    struct player *p = watcher->data;
    ev_prepare_stop(loop, watcher);
    if (!ev_is_active(&p->poll) || clock_now() >= p->next_set)
        update(p);
}

static void on_poll(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    update(timer->data);
}

static void report_stop(struct player *p, const struct error *failure)
{
    completion *stopped = p->stopped;
    p->stopped = NULL;
    if (stopped)
        stopped(p->stopped_ctx, failure);
}

/* When JACK comes, goes or changes its rate. A fresh engine fades in. */
static void start_over(struct player *p)
{
    struct live *live = p->live;
    p->trouble.text[0] = '\0';
    p->session_began = p->cycled_at = clock_now();
    if (!p->link.connected) {
        log_warning("the JACK server has gone; waiting for it");
        live_set_rate(live, live->rate_hz, NULL);
        return;
    }
    log_info("connected to JACK: %u Hz, %u frames a period", p->link.rate_hz, p->link.period);
    if (!live_set_rate(live, p->link.rate_hz, &p->trouble))
        log_error("there is no sound: %s", p->trouble.text);
    else if (live->load > ENGINE_MAX_LOAD)
        log_warning("the rig may take %.0f%% of each period; expect dropouts", 100 * live->load);
}

static void on_link_changed(void *ctx)
{
    struct player *p = ctx;
    struct live *live = p->live;
    const struct link_state was = p->link, is = p->link = link_state(p->patch.link);
    if (is.name_taken) {
        struct error err;
        error_write(
            &err,
            "a JACK client named \"%s\" is running already; stop it, or set another `name` under [daemon]",
            live->config.settings.name);
        report_stop(p, &err);
    }
    if (is.connected != was.connected ||
        (is.connected && (is.session != was.session || is.rate_hz != was.rate_hz))) {
        captures_end(live, is.connected && is.session == was.session ? "the sample rate changed"
                                                                     : "JACK went away");
        start_over(p);
    }
    update(p);
}

static void read_meters(struct player *p)
{
    for (size_t i = 0; i < ENGINE_SLOTS; i++) {
        struct slot *s = &p->patch.slots[i];
        if (s->phase == SLOT_FREE)
            continue;
        memmove(s->readings + 1, s->readings, sizeof s->readings - sizeof s->readings[0]);
        s->readings[0] = p->playing ? engine_read_meter(p->engine, i) : (struct engine_meter){ 0 };
        if (s->readings[0].repaired && !s->readings[1].repaired)
            log_warning("%s: silenced a NaN, an infinity or an absurd level", s->wiring.name);
    }
}

static bool is_stalled(const struct player *p)
{
    const double now = clock_now();
    if (p->link.closing_since > 0)
        return now > p->link.closing_since + HUNG_CLOSE_S;
    return p->link.connected && now > p->cycled_at + 0.5 + 2 * period_s(p) &&
           rt_cycles(link_rt(p->patch.link)) == p->cycles;
}

static void log_overruns(struct player *p)
{
    if (p->link.xruns == p->xruns_logged || clock_now() < p->next_xrun_log)
        return;
    log_warning("JACK reports overruns, %lu so far", p->link.xruns);
    p->xruns_logged = p->link.xruns;
    p->next_xrun_log = clock_now() + XRUN_LOG_S;
}

static void on_tick(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    struct player *p = timer->data;
    const uint64_t cycles = rt_cycles(link_rt(p->patch.link));
    if (cycles != p->cycles)
        p->cycled_at = clock_now();
    p->cycles = cycles;
    log_overruns(p);
    read_meters(p);
    release_retired(p, false);
    captures_check(p->live);
    if (!p->playing && p->link.connected)
        update(p);
    if (p->fading_out &&
        (!p->playing || (!p->touched && !p->gliding) || is_stalled(p) || clock_now() > p->fade_deadline))
        report_stop(p, NULL);
}

bool player_connect(struct player *p, const char *server, completion *stopped, void *ctx)
{
    struct live *live = p->live;
    struct link *link = link_new(live->loop, live->config.settings.name, server, on_link_changed, p);
    if (!link)
        return false;
    patch_clear(&p->patch);
    p->patch = (struct patch){ link };
    p->stopped = stopped;
    p->stopped_ctx = ctx;
    rt_set_engine(link_rt(link), p->engine);
    ev_timer_start(live->loop, &p->tick);
    return follow_channels(p) && link_start(link);
}

void player_fade_out(struct player *p)
{
    p->fading_out = true;
    p->fade_deadline = clock_now() + longest_fade_s(p) + 1;
    player_touch(p);
}

bool player_disconnect(struct player *p)
{
    return !p->patch.link || link_stop(p->patch.link);
}

struct player_status player_status(const struct player *p)
{
    struct player_status s = { p->link, p->playing, .stalled = is_stalled(p), engine_simd(p->engine),
                               p->trouble.text };
    s.settled = p->playing && !p->touched && !p->gliding && !p->patch.moving &&
                p->link.wired >= p->patch.ticket && !designer_is_busy(p->live->designer);
    if (p->patch.link)
        s.link.xruns = link_state(p->patch.link).xruns;
    return s;
}

struct patch *player_patch(struct player *p)
{
    return &p->patch;
}

struct player *player_new(struct live *live, struct error *err)
{
    struct player *p = calloc(1, sizeof *p);
    if (!p) {
        (void)error_no_memory(err);
        return NULL;
    }
    p->live = live;
    ev_prepare_init(&p->before_sleep, on_before_sleep);
    ev_init(&p->poll, on_poll);
    ev_timer_init(&p->tick, on_tick, TICK_S, TICK_S);
    p->before_sleep.data = p->poll.data = p->tick.data = p;
    if (player_renew_engine(p, err))
        return p;
    free(p);
    return NULL;
}

void player_free(struct player *p)
{
    if (!p)
        return;
    ev_prepare_stop(p->live->loop, &p->before_sleep);
    ev_timer_stop(p->live->loop, &p->poll);
    ev_timer_stop(p->live->loop, &p->tick);
    release_retired(p, true);
    link_free(p->patch.link);
    engine_free(p->engine);
    patch_clear(&p->patch);
    view_clear(&p->view);
    free(p);
}
