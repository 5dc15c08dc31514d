#include "daemon/capture.h"

#include "daemon/live/player.h"
#include "daemon/live/private.h"
#include "dsp/ring.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

_Static_assert((int)MAX_CAPTURES <= (int)RT_CAPTURES && (int)MAX_TAPS <= (int)RT_MAX_TAPS,
               "the audio thread has room for every capture");

#define MAX_CAPTURE_BYTES (256.0 * 1024 * 1024)
enum { MAX_SOURCES = 2 * MAX_TAPS, MAX_PERIOD = 8192 };

struct named_tap {
    char channel[NAME_SIZE];
    bool output;
};

struct sources {
    struct rt_source list[MAX_SOURCES];
    size_t n;
};

struct capture {
    struct live *live;
    size_t index;
    double rate_hz;
    _Atomic(const char *) ended;
    struct rt_capture rt;
    struct sources sources;
    struct named_tap taps[];
};

struct captures {
    struct capture *open[MAX_CAPTURES];
};

struct captures *captures_new(void)
{
    return calloc(1, sizeof(struct captures));
}

static bool add_source(struct live *live, struct sources *to, size_t tap, const struct channel *c,
                       bool output)
{
    const struct slot *slot = c ? live_slot(live, c) : NULL;
    if (!slot || to->n == MAX_SOURCES)
        return false;
    const ptrdiff_t index = slot - player_patch(live->player)->slots;
    to->list[to->n++] = (struct rt_source){ (uint16_t)tap, (uint16_t)index, output };
    return true;
}

static bool find_sources(const struct capture *c, struct sources *found)
{
    const struct rig *rig = live_rig(c->live);
    bool ok = true;
    found->n = 0;
    for (size_t tap = 0; ok && tap < c->rt.n_taps; tap++) {
        const struct channel *channel = rig_find_channel(rig, c->taps[tap].channel);
        size_t summed[MAX_CHANNELS];
        const size_t n_summed = channel && !c->taps[tap].output ? rig_sum_sources(rig, channel, summed) : 0;
        for (size_t i = 0; ok && i < n_summed; i++)
            ok = add_source(c->live, found, tap, &rig->channels[summed[i]], true);
        if (!n_summed)
            ok = add_source(c->live, found, tap, channel, c->taps[tap].output);
    }
    return ok;
}

static bool sources_hold(const struct capture *c)
{
    struct sources now;
    bool same = find_sources(c, &now) && now.n == c->sources.n;
    for (size_t i = 0; same && i < now.n; i++) {
        const struct rt_source *a = &now.list[i], *b = &c->sources.list[i];
        same = a->tap == b->tap && a->slot == b->slot && a->output == b->output;
    }
    return same;
}

static void give_to_audio_thread(struct capture *c, struct rt_capture *what)
{
    struct rt *rt = link_rt(player_patch(c->live->player)->link);
    rt_set_capture(rt, c->index, what);
    rt_publish(rt);
}

static void release(void *capture)
{
    struct capture *c = capture;
    ring_free(c->rt.ring);
    free(c);
}

static bool start(struct capture *c, double seconds, struct error *err)
{
    struct capture **open = c->live->captures->open;
    const double bytes =
        (fmax(seconds, 0) * c->rate_hz + 2 * MAX_PERIOD) * (double)(c->rt.n_taps * sizeof(float));
    while (c->index < MAX_CAPTURES && open[c->index])
        c->index++;
    if (c->index == MAX_CAPTURES)
        return error_set(err, "%d listeners are at work already", MAX_CAPTURES);
    if (bytes > MAX_CAPTURE_BYTES)
        return error_set(err, "cannot listen for %g s: it would take too much memory", seconds);
    if (!find_sources(c, &c->sources))
        return error_set(err, "cannot listen to these channels now");
    if (!(c->rt.ring = ring_new((size_t)bytes)))
        return error_no_memory(err);
    c->rt.sources = c->sources.list;
    c->rt.n_sources = c->sources.n;
    open[c->index] = c;
    give_to_audio_thread(c, &c->rt);
    return true;
}

static bool may_open(struct live *live, size_t n_taps, struct error *err)
{
    if (!live_is_playing(live))
        return error_set(err, "there is no audio: JACK is not connected");
    return (n_taps >= 1 && n_taps <= MAX_TAPS) || error_set(err, "listen to 1 to %d signals", MAX_TAPS);
}

struct capture *capture_open(struct live *live, const struct tap *taps, size_t n_taps, double seconds,
                             struct error *err)
{
    struct capture *c = NULL;
    if (!may_open(live, n_taps, err) ||
        !((c = calloc(1, sizeof *c + n_taps * sizeof *c->taps)) || error_no_memory(err)))
        return NULL;
    c->live = live;
    c->rate_hz = live->rate_hz;
    c->rt.n_taps = n_taps;
    for (size_t i = 0; i < n_taps; i++) {
        memcpy(c->taps[i].channel, taps[i].channel->name, NAME_SIZE);
        c->taps[i].output = taps[i].output;
    }
    if (start(c, seconds, err))
        return c;
    release(c);
    return NULL;
}

static void end(struct capture *c, const char *why)
{
    if (c->ended)
        return;
    c->ended = why;
    give_to_audio_thread(c, NULL);
}

void capture_close(struct capture *c)
{
    if (!c)
        return;
    end(c, "it was closed");
    c->live->captures->open[c->index] = NULL;
    player_retire(c->live->player, release, c);
}

void captures_end(struct live *live, const char *why)
{
    for (size_t i = 0; i < MAX_CAPTURES; i++)
        if (live->captures->open[i])
            end(live->captures->open[i], why);
}

void captures_check(struct live *live)
{
    for (size_t i = 0; i < MAX_CAPTURES; i++) {
        struct capture *c = live->captures->open[i];
        if (c && !c->ended && !sources_hold(c))
            end(c, "a channel was removed, or its `sum` changed");
    }
}

double capture_rate(const struct capture *c)
{
    return c->rate_hz;
}

size_t capture_available(const struct capture *c)
{
    return ring_filled(c->rt.ring) / (c->rt.n_taps * sizeof(float));
}

size_t capture_read(struct capture *c, float *interleaved, size_t max_frames)
{
    const size_t available = capture_available(c), frames = available < max_frames ? available : max_frames;
    const size_t samples = frames * c->rt.n_taps;
    if (frames)
        ring_read(c->rt.ring, interleaved, samples * sizeof(float));
    for (size_t i = 0; i < samples; i++)
        if (!isfinite(interleaved[i]))
            interleaved[i] = 0;
    return frames;
}

const char *capture_ended(const struct capture *c)
{
    return c->rt.overflowed ? "the audio came faster than it was read" : c->ended;
}
