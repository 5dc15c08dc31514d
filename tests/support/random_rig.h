/* tests/support/random_rig.h: stage lines and rigs drawn from a seed, as config text. */
#pragma once

#include "dsp/base.h"

#include <stdio.h>

enum random_range {
    RANGE_USUAL,  /* What an engineer would dial in. All of it settles within half a second. */
    RANGE_EXTREME /* To the ends of every range, but for long delays. */
};

/* How many seeds a test tries: $ALLPASS_SEEDS, for a longer search, or else `usual`. */
uint64_t random_seeds(uint64_t usual);

/* Writes "allpass2 freq=85 q=0.9" or the like. */
void random_stage(FILE *text, uint64_t *seed, enum random_range range);
/* Channels c0, c1, ... of unequal length, some of them sums. Stages are named s0, s1, ..., with gaps, so that
 * two such rigs share some names. The caller frees it. */
char *random_rig(uint64_t *seed, uint32_t channels, uint32_t most_stages, enum random_range range);
