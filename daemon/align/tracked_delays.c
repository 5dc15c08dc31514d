/* From the lag of each tracked channel against its reference, to the hidden delay of each. The `track` keys
 * make trees; in each tree, every channel waits for the latest. */
#include "daemon/align/parts.h"

#include "dsp/align/chain.h"

#include <math.h>

const struct channel *tracked_reference(const struct rig *rig, const struct channel *c)
{
    return c->keys[KEY_TRACK].text ? rig_find_channel(rig, c->keys[KEY_TRACK].text) : NULL;
}

const struct channel *tracked_root(const struct rig *rig, const struct channel *c)
{
    for (const struct channel *next; (next = tracked_reference(rig, c));)
        c = next;
    return c;
}

/* A channel's place in its tree. */
struct place {
    bool is_found, inverted;
    size_t root;
    double samples; /* The delay that it needs, more than the root does. */
};

struct forest {
    const struct rig *rig;
    double rate_hz;
    const struct tracked_lag *lags;
    struct place places[MAX_CHANNELS];
};

static struct place place_of(struct forest *f, size_t i)
{
    if (f->places[i].is_found)
        return f->places[i];
    const struct channel *c = &f->rig->channels[i], *reference = tracked_reference(f->rig, c);
    struct place p =
        reference ? place_of(f, (size_t)(reference - f->rig->channels)) : (struct place){ true, .root = i };
    if (reference && f->lags[i].is_known) {
        p.samples +=
            f->rate_hz * (f->lags[i].delay + chain_delay(reference, f->rate_hz) - chain_delay(c, f->rate_hz));
        p.inverted ^=
            f->lags[i].inverted ^ (c->keys[KEY_INVERT].number != reference->keys[KEY_INVERT].number);
    }
    return f->places[i] = p;
}

struct tree {
    double least, least_now; /* Of the delays that its channels need, and of those that they have. */
    bool needs_padding;
};

void tracked_delays_apply(struct live *live, const struct tracked_lag *lags)
{
    struct forest f = { live_rig(live), live_rate(live), lags };
    size_t n = f.rig->n_channels;
    struct tree trees[MAX_CHANNELS];
    for (size_t i = 0; i < MAX_CHANNELS; i++)
        trees[i] = (struct tree){ 0, INFINITY };
    for (size_t i = 0; i < n; i++) {
        struct place p = place_of(&f, i);
        trees[p.root].least = fmin(trees[p.root].least, p.samples);
        trees[p.root].least_now =
            fmin(trees[p.root].least_now, live_tracking(live, &f.rig->channels[i]).delay_ms);
    }
    for (size_t i = 0; i < n; i++) {
        struct tree *t = &trees[f.places[i].root];
        /* Padding stays once it is there: taking it away would be one more change to hear. */
        t->needs_padding |= t->least_now > 0 || delay_needs_padding(f.places[i].samples - t->least);
    }
    for (size_t i = 0; i < n; i++) {
        const struct tree *t = &trees[f.places[i].root];
        double samples = f.places[i].samples - t->least + (t->needs_padding ? ALIGN_PAD_SAMPLES : 0);
        if (live_is_tracked(live, &f.rig->channels[i]))
            live_set_tracking(live, &f.rig->channels[i],
                              (struct tracking){ 1000 * samples / f.rate_hz, f.places[i].inverted });
    }
}
