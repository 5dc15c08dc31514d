/* ctl/apdesign/align/input.h: one of the two things to align: a channel of a sound file, or measurement text.
 */
#pragma once

#include "ctl/apdesign/progress.h"
#include "ctl/apdesign/sound.h"
#include "dsp/align/feed.h"
#include "dsp/align/measurement.h"

struct input {
    const char *path;
    char name[PATH_MAX + 32];
    struct sound_reader sound; /* Zeroed for text. */
    size_t channel;
    struct measurement measurement; /* Of text at once; of sound after input_measure(). */
    /* While a feed of it is read. */
    struct progress *progress;
    int pass;
    char title[32];
};

/* Zero it first, and close it whatever this returns. Warns on stderr. It must not move while it is open. */
bool input_open(struct input *in, const char *path, struct error *err);
void input_close(struct input *in);
void input_pick_channel(struct input *in, size_t channel);

static inline bool input_is_sound(const struct input *in)
{
    return in->sound.file != NULL;
}

bool input_kind(struct input *in, enum sound_kind *kind, struct error *err); /* Text counts as an impulse. */
bool input_measure(struct input *in, struct error *err);
struct feed input_feed(struct input *in);
