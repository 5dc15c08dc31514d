/* dsp/align/feed.h: one channel of programme, in a file or in memory, and a window that slides along it. Only
 * the window is held, so memory does not grow with the length. */
#pragma once

#include "dsp/align/pair.h"

struct feed {
    const char *name; /* For messages. */
    int64_t frames;
    const float *samples; /* All of them; or NULL, and then `read` fetches them. */
    /* Stays within the feed. A pass reads on from where it left off, so a seek means a new pass. */
    bool (*read)(void *context, int64_t start, size_t n, float *out, struct error *err);
    void *context;
};

struct feeds {
    struct feed side[2];
    double rate_hz;
};

/* The frames from `first` up to, but not including, `end`. */
struct span {
    int64_t first, end;
};

/* Set the first three, and any sections; zero the rest. Outside the span it reads silence, and the ends of
 * the span are faded, since a cut would be a click that both feeds share. */
struct slider {
    const struct feed *feed;
    struct span span;
    size_t fade;
    size_t n_sections; /* To run the feed through. */
    struct section sections[ALIGN_MAX_SECTIONS];

    double state[ALIGN_MAX_SECTIONS][2];
    struct span held;
    float *samples; /* The window. */
};

bool slider_open(struct slider *s, size_t size, struct error *err);
/* Moves the window to `start`: forward only, and by no more than its size. A NaN reads as silence. */
bool slider_move(struct slider *s, int64_t start, struct error *err);
void slider_close(struct slider *s);

/* A raised cosine from 0, at `position` 0, to 1 at `length`. */
float fade_in(int64_t position, size_t length);
/* The frames of A that B also has, when B is `lag` frames late. */
struct span feeds_overlap(const struct feeds *f, int64_t lag);
struct span span_common(struct span a, struct span b);
