/* daemon/clock.h: time in seconds, for measuring intervals. Not for the audio thread. */
#pragma once

#include <time.h>

static inline double clock_read(clockid_t id)
{
    struct timespec t = { 0 };
    clock_gettime(id, &t);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

/* Unlike libev's time, it does not jump when the date is set. */
static inline double clock_now(void)
{
    return clock_read(CLOCK_MONOTONIC);
}
