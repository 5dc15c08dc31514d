/* tests/bench/work.h: the job that the engine and its peers are timed on. */
#pragma once

#include "dsp/rig.h"

enum { BENCH_RATE_HZ = 48000, BENCH_FRAMES = 64, MAX_FRAMES = 8192 };

enum work_kind {
    WORK_BIQUADS,  /* allpass2 stages */
    WORK_PHASER,   /* one phaser, with LFO and feedback */
    WORK_DIFFUSER, /* one diffuser of 128 ms */
    WORK_UNEQUAL,  /* allpass2 chains of 1 to 2 * length - 1 stages */
    WORK_MIXED     /* a delay with a fraction, then allpass1 and allpass2 at random */
};

struct work {
    enum work_kind kind;
    size_t channels, length;
    uint32_t frames;
    struct rig rig;
    size_t sections; /* In all channels. A delay line counts as one. */
    /* One period, planar. The input is noise. */
    float *in[MAX_CHANNELS], *out[MAX_CHANNELS];
};

/* From CHANNELSxLENGTH[-KIND][@FRAMES], as in "8x12-phaser@16". NULL if that is not its form. */
struct work *work_new(const char *spec);
void work_free(struct work *w);
void work_fill_input(struct work *w, uint64_t *seed);
/* A stage's parameter, in its bare unit. */
double stage_number(const struct stage *s, const char *param);

/* The benchmark cannot go on: says why, and exits. */
__attribute__((format(printf, 1, 2), noreturn)) void give_up(const char *format, ...);
void *allocate(size_t count, size_t size); /* Zeroed and aligned, or gives up. */
