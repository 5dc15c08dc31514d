/* daemon/capture.h: listening to channels' inputs and outputs, sample-aligned, through a ring that the audio
 * thread fills. It costs nothing while no capture is open. Control thread, except where said. */
#pragma once

#include "daemon/live.h"

enum { MAX_CAPTURES = 16, MAX_TAPS = 2 * MAX_CHANNELS };

struct tap {
    const struct channel *channel; /* From live_rig(); only read by capture_open(). */
    bool output;                   /* Else its input, before any delay; for a `sum` channel, the sum. */
};

struct capture;

/* The ring holds at least `seconds` of audio. Fails with no JACK server, past the limits, or for memory. */
struct capture *capture_open(struct live *live, const struct tap *taps, size_t n_taps, double seconds,
                             struct error *err);
void capture_close(struct capture *c); /* Once its reader is done. Accepts NULL. */

/* These are for one reading thread at a time, which may be any. */
double capture_rate(const struct capture *c);
size_t capture_available(const struct capture *c); /* In frames. */
/* Up to max_frames frames of n_taps interleaved samples, all finite. Returns how many. */
size_t capture_read(struct capture *c, float *interleaved, size_t max_frames);
/* NULL while it runs. Otherwise why nothing more will come: the ring overflowed, JACK went away, the rate
 * changed, or a tapped channel was removed or its `sum` changed. What the ring holds has no gap, and can
 * still be read. Close it and open another. */
const char *capture_ended(const struct capture *c);
