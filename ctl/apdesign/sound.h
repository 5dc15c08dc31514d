/* ctl/apdesign/sound.h: sound files a block at a time, as interleaved floats. Errors name the file. */
#pragma once

#include "conf/file.h"

#include <sndfile.h>

struct sound_reader {
    SNDFILE *file;
    const char *path; /* Borrowed. */
    size_t channels;
    double rate_hz;
    uint64_t frames; /* What the header promises; 0 if it does not say. */
    uint64_t position;
};

/* Refuses a sample rate past the limits, and a file that is cut short. */
bool sound_open(struct sound_reader *r, const char *path, struct error *err);
/* Reads up to `frames`; *got is less only at the end. Fails on a damaged file. */
bool sound_read(struct sound_reader *r, float *samples, size_t frames, size_t *got, struct error *err);
bool sound_seek(struct sound_reader *r, uint64_t frame, struct error *err);
void sound_close(struct sound_reader *r); /* Accepts a zeroed reader. */

/* A 32-bit float WAV, or RF64 if it may pass 4 GB. Nothing is at `path` until sound_finish() succeeds. */
struct sound_writer {
    SNDFILE *file;
    struct file_draft draft;
};

/* `frames` is how many will be written, or 0 if that is not known. Then call sound_finish() or
 * sound_abandon(). */
bool sound_create(struct sound_writer *w, const char *path, size_t channels, double rate_hz, uint64_t frames,
                  struct error *err);
bool sound_write(struct sound_writer *w, const float *samples, size_t frames, struct error *err);
bool sound_finish(struct sound_writer *w, struct error *err);
void sound_abandon(struct sound_writer *w);
