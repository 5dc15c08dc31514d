/* dsp/align/chain.h: between alignments and channels. What a channel's stages do to the phase, and the stages
 * that carry out an alignment. */
#pragma once

#include "dsp/align/pair.h"
#include "dsp/rig.h"

/* The stages that alignment adds have names that start with this, and it replaces any that do. */
#define ALIGN_PREFIX "align_"
/* From here up a fraction of a sample is exact, so shorter delays are padded on both sides. */
enum { ALIGN_PAD_SAMPLES = 20 };

/* A copy of the steady part of a channel, for any thread. A moving or echoing effect has no one phase that
 * could be aligned, and is left out. */
struct chain {
    struct channel steady;
    double delay; /* Of its delay stages, in seconds. */
    bool inverted;
    bool has_effects;
};

/* false if out of memory. */
bool chain_copy(struct chain *to, const struct channel *c, double rate_hz, bool with_align_stages);
void chain_clear(struct chain *c);
bool chain_equal(const struct chain *a, const struct chain *b); /* Whether their phase is set alike. */
double chain_delay(const struct channel *c, double rate_hz);    /* As in a copy with every stage. */

/* Turns a pair of inputs into the pair of outputs. Returns how far that moved the delay that they need. */
double pair_add_chains(struct pair *pair, const struct chain chains[2]);

/* Rounds to the digits that are worth writing, and a delay that is as good as whole to whole samples. */
void alignment_tidy(struct alignment *x, double rate_hz);
bool delay_needs_padding(double samples);
/* The delay that each side gets, in samples: 0 for the late one, unless a short fraction needs padding. */
void alignment_delays(const struct alignment *x, double rate_hz, double samples[2]);
/* Replaces the channel's align_ stages with its side of x, and flips B's `invert` if x says so. */
bool alignment_write(const struct alignment *x, enum side side, double rate_hz, struct channel *c,
                     struct error *err);
