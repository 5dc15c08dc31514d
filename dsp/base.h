/* dsp/base.h: the product's limits, and the few helpers that every file needs. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

enum {
    NAME_SIZE = 32, /* With the NUL. */
    MAX_CHANNELS = 256,
    MAX_STAGES = 64, /* A channel, as users may ask for. */
    MIN_RATE_HZ = 8000,
    MAX_RATE_HZ = 384000,
    DEFAULT_RATE_HZ = 48000, /* Assumed where there is no server and no sound file. */
};

#define MAX_DELAY_BYTES ((size_t)1 << 30)
/* A frequency above this share of the sample rate is held there. */
#define MAX_FREQ_RATIO 0.49

static inline double clamp(double x, double low, double high)
{
    return x < low ? low : x > high ? high : x;
}
