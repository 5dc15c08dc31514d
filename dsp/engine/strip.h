/* dsp/engine/strip.h: a channel as it is playing: what feeds it, its chain and its gain, beside what is
 * wished for. */
#pragma once

#include "dsp/engine/chain.h"
#include "dsp/engine/cost.h"

struct group;

struct strip {
    /* These three are the audio thread's. */
    struct gauge gauge;
    float mix[CHUNK];   /* What its feeds add up to. */
    float spare[CHUNK]; /* Its output when the caller gives none, since another channel may sum it. */

    double want_gain;
    LIST(struct wish) wishes;
    LIST(uint16_t) sources; /* The slots that it sums; with none, it takes its own input. */
    struct cost cost;

    struct chain chain;
    struct glide gain, open; /* Apart, so that a mute never waits for a fader. */
    LIST(struct feed_term) feeds;

    struct group *group;
    struct strip *next_dropped;
    int64_t due; /* When it next needs attention. */
    uint16_t slot;
    bool wanted, want_mute, installed;
    bool changed;  /* Since its group was planned. */
    bool waiting;  /* For other channels, so it is looked at on every poll. */
    bool changing; /* Its chain is, which costs more. */
};

struct strips {
    struct strip *at[ENGINE_SLOTS];
    size_t end; /* One past the highest slot that was ever used. */
};

struct strip *strip_new(uint16_t slot);            /* NULL if out of memory. */
void strip_free(struct strip *t, struct scene *s); /* Its units go to the scene's dropped ones. */

/* Takes the wishes from channel `index` of the rig. false if out of memory. */
bool strip_wish(struct strip *t, const struct rig *rig, size_t index, const uint16_t *slots);

/* Tidies up and starts what can start. Changes of stages wait unless `may_start`. A strip's first stages are
 * there at once, and its input fades in over `fade_in` frames. */
void strip_advance(struct strip *t, const struct strips *all, bool may_start, uint32_t fade_in,
                   struct scene *s);
/* Once its plan is adopted. The earliest end of its ramps becomes its due time. */
void strip_pin(struct strip *t, int64_t adopted_at);

/* Whether it is unwanted, silent, and feeds no other. */
bool strip_is_gone(const struct strip *t, const struct strips *all);
bool strip_sums(const struct strip *t);
bool strip_hears_only_its_input(const struct strip *t);
