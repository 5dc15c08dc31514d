/* dsp/design.h: what a stage comes to at one sample rate, in the few shapes that the kernels run.
 * A design never changes once made, so rigs, the engine and threads share it by counting references. */
#pragma once

#include "dsp/base.h"

/* Order 1: (a1 + z^-1) / (1 + a1 z^-1), and a2 is 0.
 * Order 2: (a2 + a1 z^-1 + z^-2) / (1 + a1 z^-1 + a2 z^-2). Poles lie strictly inside the unit circle. */
struct section {
    double a1, a2;
    int order;
};

enum design_kind {
    DESIGN_CASCADE, /* The sections in series, negated if `inverted`. */
    DESIGN_DELAY,   /* z^-whole, then the sections, which make the fraction. */
    DESIGN_COMBS,
    DESIGN_PHASER,
    DESIGN_ROTATE
};

struct delay_design {
    uint32_t whole;
    uint32_t history; /* Samples to keep for live changes; at least `whole`. */
};

enum { MAX_COMBS = 32 };

/* (1 - mix) + mix * the product, over the lengths N, of `section` with z^-N in place of z^-1. */
struct combs_design {
    struct section section;
    double mix;
    uint32_t n, lengths[MAX_COMBS];
};

enum phaser_shape { SHAPE_SINE, SHAPE_TRIANGLE, SHAPE_MANUAL, SHAPE_CV };
enum { MAX_PHASER_STAGES = 24 };

/* The lag sections sit at low * (high / low)^p. With t = phase + rate * frame, in cycles, p is
 * (1 - cos(2 pi t)) / 2 for a sine, and the straight lines through the same ends for a triangle. */
struct phaser_design {
    uint32_t stages;
    enum phaser_shape shape;
    double low, high; /* In cycles per sample, at most MAX_FREQ_RATIO. */
    double rate;      /* In cycles per sample. */
    double phase;     /* In cycles. */
    double feedback, mix, position;
    char cv[NAME_SIZE]; /* A channel's name, or empty. */
};

/* cos(angle) * the first n_first sections + sin(angle) * the other sections. The second chain, negated if
 * `inverted`, leads the first by 90 degrees. */
struct rotate_design {
    uint32_t n_first;
    double angle; /* In radians. */
};

struct design {
    _Atomic unsigned refs;
    double rate_hz;
    enum design_kind kind;
    bool inverted;
    union {
        struct delay_design delay;
        struct combs_design combs;
        struct phaser_design phaser;
        struct rotate_design rotate;
    };
    /* For the user, or empty: a frequency that was held, the constant that a curve needed. */
    char note[200];
    bool note_is_warning;
    uint32_t n_sections;
    struct section sections[];
};

/* Zeroed, with one reference and room for n_sections. NULL if out of memory. */
struct design *design_new(enum design_kind kind, double rate_hz, uint32_t n_sections);
struct design *design_share(struct design *d); /* Takes another reference. Accepts NULL. */
void design_drop(struct design *d);            /* Accepts NULL. */
bool design_equal(const struct design *a, const struct design *b); /* Whether they sound alike. */
size_t design_delay_bytes(const struct design *d);                 /* The delay memory that it needs. */
