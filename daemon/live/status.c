/* What the live rig tells of its sound: the status figures, the meters and the tracking delays. */
#include "daemon/live/designer.h"
#include "daemon/live/player.h"
#include "daemon/live/private.h"
#include "daemon/live_setup.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

struct report {
    status_line *line;
    void *ctx;
};

__attribute__((format(printf, 3, 4))) static void say(const struct report *r, const char *key,
                                                      const char *format, ...)
{
    char value[sizeof(struct error)];
    va_list args;
    va_start(args, format);
    vsnprintf(value, sizeof value, format, args);
    va_end(args);
    r->line(r->ctx, key, value);
}

static void say_missing_ports(const struct report *r, struct link *link)
{
    enum { MOST = 64 };
    char *names = link ? link_missing_ports(link) : NULL;
    size_t n = 0;
    for (char *rest = names, *name; (name = strsep(&rest, "\n")) && *name; n++)
        if (n < MOST)
            say(r, "missing", "%s", name);
    if (n > MOST)
        say(r, "warning", "%zu more ports are missing", n - MOST);
    free(names);
}

static void say_stage_warnings(const struct report *r, const struct rig *rig)
{
    enum { MOST = 16 };
    size_t n = 0;
    FOR_EACH_STAGE(rig, c, s)
    if (s->design && s->design->note_is_warning && n++ < MOST)
        say(r, "warning", "%s/%s: %s", c->name, s->name, s->design->note);
    if (n > MOST)
        say(r, "warning", "%zu more stages have a warning", n - MOST);
}

void live_status(struct live *live, status_line *line, void *ctx)
{
    const struct report r = { line, ctx };
    const struct player_status s = player_status(live->player);
    const struct rig *rig = &live->config.rig;
    size_t n_stages = 0;
    for (size_t i = 0; i < rig->n_channels; i++)
        n_stages += rig->channels[i].n_stages;

    say(&r, "version", "%s", ALLPASS_VERSION);
    say(&r, "name", "%s", live->config.settings.name);
    say(&r, "jack", "%s", s.link.connected ? "connected" : "waiting");
    say(&r, "audio", "%s", s.stalled ? "stalled" : s.playing ? "running" : "silent");
    say(&r, "rate", "%.0f", s.link.connected ? s.link.rate_hz : live->rate_hz);
    say(&r, "block", "%u", s.link.period);
    say(&r, "xruns", "%lu", s.link.xruns);
    say(&r, "load", "%.2f", s.link.load);
    say(&r, "estimated_load", "%.2f", 100 * live->load);
    say(&r, "jack_load", "%.2f", s.link.server_load);
    say(&r, "simd", "%s", s.simd);
    say(&r, "realtime", "%s", s.link.realtime ? "yes" : "no");
    say(&r, "channels", "%zu", rig->n_channels);
    say(&r, "stages", "%zu", n_stages);
    say(&r, "settled", "%s", s.settled ? "yes" : "no");
    for (const struct observer *o = live->observers; o; o = o->next)
        if (o->status)
            o->status(o->ctx, line, ctx);
    say_missing_ports(&r, player_patch(live->player)->link);
    if (*s.trouble)
        say(&r, "warning", "%s", s.trouble);
    say_stage_warnings(&r, rig);
}

bool live_is_playing(const struct live *live)
{
    return player_status(live->player).playing;
}

bool live_is_stalled(const struct live *live)
{
    return player_status(live->player).stalled;
}

struct slot *live_slot(const struct live *live, const struct channel *c)
{
    struct patch *patch = player_patch(live->player);
    const int slot = patch_find(patch, c->name, (size_t)(c - live->config.rig.channels));
    return slot < 0 ? NULL : &patch->slots[slot];
}

struct engine_meter live_meter(const struct live *live, const struct channel *c)
{
    const struct slot *s = live_slot(live, c);
    struct engine_meter m = s ? s->readings[0] : (struct engine_meter){ 0 };
    for (size_t i = 1; s && i < METER_READINGS; i++) {
        m.peak_in = fmaxf(m.peak_in, s->readings[i].peak_in);
        m.peak_out = fmaxf(m.peak_out, s->readings[i].peak_out);
    }
    return m;
}

bool live_is_tracked(const struct live *live, const struct channel *c)
{
    const struct rig *rig = &live->config.rig;
    for (size_t i = 0; i < rig->n_channels; i++) {
        const char *reference = rig->channels[i].keys[KEY_TRACK].text;
        if (reference && (c == &rig->channels[i] || c == rig_find_channel(rig, reference)))
            return true;
    }
    return false;
}

struct tracking live_tracking(const struct live *live, const struct channel *c)
{
    const struct slot *s = live_slot(live, c);
    return s ? s->tracking : (struct tracking){ 0 };
}

void live_set_tracking(struct live *live, const struct channel *c, struct tracking t)
{
    struct slot *s = live_slot(live, c);
    t.delay_ms = t.delay_ms > 0 ? fmin(t.delay_ms, MAX_TRACKING_MS) : 0;
    if (!s || (s->tracking.delay_ms == t.delay_ms && s->tracking.inverted == t.inverted))
        return;
    s->tracking = t;
    player_touch(live->player);
}
