/* tests/demo/programme.h: the stereo audio that the demo plays and records. */
#pragma once

#include "dsp/base.h"
#include "dsp/error.h"

struct programme {
    int rate_hz;
    size_t frames;
    float *sides[2];
};

/* A zeroed programme may be cleared, also after any of these has failed. */
bool programme_silent(struct programme *p, int rate_hz, size_t frames, struct error *err);
bool programme_compose(struct programme *p, double seconds, struct error *err);
/* The first two channels, or a mono file on both sides; cut, or repeated, to `seconds`. */
bool programme_read(struct programme *p, const char *path, double seconds, struct error *err);
bool programme_write(const struct programme *p, const char *path, struct error *err);
void programme_clear(struct programme *p);
