/* dsp/align/correlate.h: the lags at which two feeds look alike. */
#pragma once

#include "dsp/align/feed.h"

enum { MAX_LAG_PEAKS = 4 };

struct lag_peak {
    int64_t lag;   /* How many frames B is late. */
    double height; /* Against the RMS over all lags: up to about 4 by chance. */
};

struct likeness {
    double rms[2];                    /* Of each feed; full scale is 1. */
    double tone_hz[2], tone_share[2]; /* Its strongest line, and the share of its power that lies there. */
    size_t n_peaks;
    struct lag_peak peaks[MAX_LAG_PEAKS]; /* Highest first, and at least 25 ms apart. */
};

/* Looks at lags up to max_lag either way. Fails only if a feed cannot be read, or for memory. */
bool correlate(const struct feeds *feeds, int64_t max_lag, struct band band, struct likeness *out,
               struct error *err);
