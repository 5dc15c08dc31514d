/* dsp/align/cross.h: the phase between two feeds, band by band, from their averaged cross spectrum. */
#pragma once

#include "dsp/align/feed.h"

struct cross_options {
    struct span span; /* Of A. */
    struct band band;
    double window_s; /* At most; a short span gets a shorter one. */
    /* What is known so far. It is applied before measuring, so that a long group delay is not taken for
     * incoherence, and taken out again after. Its delay must be right to a small part of the window. */
    const struct alignment *known;
};

struct cross_result {
    /* The sum of -log(1 - coherence) over the bands that the pair got: how much one feed says of the other.
     */
    double evidence;
    double coherence; /* The mean over all bands, from 0 to 1. */
    double centre;    /* The frame of A around which the energy lies. */
};

/* The pair gets the bands in which the feeds are coherent, which may be none, and the delays around the known
 * one. Fails only if a feed cannot be read, or for memory. */
bool cross_measure(const struct feeds *feeds, const struct cross_options *options, struct pair *pair,
                   struct cross_result *result, struct error *err);
