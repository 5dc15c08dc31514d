/* tests/support/playback.h: a rig from config text, played through the engine and changed as it plays. */
#pragma once

#include "conf/config.h"
#include "dsp/engine.h"
#include "tests/support/signals.h"

struct playback {
    struct config config;
    struct engine *engine;
    double rate_hz;
};

/* The names that ALLPASS_SIMD can take on this processor, scalar first. Ends in NULL. */
const char *const *playback_kernels(void);

/* `simd` may be NULL, for the best. */
struct playback *playback_start(const char *text, double rate_hz, const char *simd);
void playback_stop(struct playback *p);

/* Glides there. `changes` is "left/eq/freq=200 left/mute=yes", or, if it starts with [, a whole new config.
 */
void playback_change(struct playback *p, const char *changes);

/* Every channel hears `in`. Channel c comes out at out + c * stride. */
void playback_run(struct playback *p, const float *in, float *out, size_t stride, size_t frames,
                  size_t block);
