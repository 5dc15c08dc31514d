/* dsp/minphase/excess.h: the allpass between a long impulse response and its minimum-phase form, from their
 * spectra. */
#pragma once

#include "dsp/minphase.h"

/* n_bins from DC to half the sample rate, close enough for the phase to be followed from one to the next. */
struct spectra {
    const float _Complex *original, *minimum;
    size_t n_bins;
};

/* Counts the allpass's order into *order. If one `general` stage can hold what excess->delay leaves of it,
 * fits its sections and sets `inverted`; otherwise leaves *excess alone. false if out of memory. */
bool excess_fit(const struct spectra *s, struct excess *excess, size_t *order);
/* What the minimum-phase form and `excess` in series miss of the original, by RMS. */
double excess_error(const struct spectra *s, const struct excess *excess);
