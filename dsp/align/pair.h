/* dsp/align/pair.h: what is known of two signals, A and B, and what may be done to them. Recordings, impulse
 * responses, measurement text and live feeds all come to a pair; the solver sees nothing else. */
#pragma once

#include "dsp/design.h"
#include "dsp/error.h"

enum { PAIR_MAX_POINTS = 512, ALIGN_MAX_SECTIONS = 16 };

#define ALIGN_LOW_HZ 20.0
#define ALIGN_HIGH_HZ 20000.0

struct band {
    double low_hz, high_hz;
};

struct pair_point {
    double hz;
    double phase;   /* B's less A's, in radians. */
    double overlap; /* 4ab / (a + b)^2 of the two levels: 1 when they are equal. */
    double noise;   /* The standard error of `phase`, or 0 if unknown. */
    double weight;  /* The weights add up to 1. */
};

struct pair {
    bool from_programme;     /* Else from two measurements. */
    double earliest, latest; /* The delays of B to search, in seconds. */
    double arrival;          /* The delay of B that evens out the arrival times. */
    size_t n;
    struct pair_point points[PAIR_MAX_POINTS]; /* By rising frequency. */
};

enum side { SIDE_A, SIDE_B };

struct align_section {
    enum side side;
    int order;
    double hz, q;
};

/* Zeroed, it changes nothing. */
struct alignment {
    double delay; /* Of B, in seconds; if negative, of A. */
    bool inverted;
    size_t n_sections;
    struct align_section sections[ALIGN_MAX_SECTIONS];
};

struct pair_figures {
    double degrees; /* The weighted RMS of the phase difference. */
    double loss_db; /* How far the sum falls short of one that is in phase, on average over the points. */
};

struct section align_section_design(const struct align_section *s, double rate_hz);
/* What the alignment adds to B's phase less A's, in radians. */
double alignment_phase(const struct alignment *x, double hz, double rate_hz);
/* The phase difference that is left at a point, from -pi to pi. */
double pair_residual(const struct pair_point *p, const struct alignment *x, double rate_hz);
struct pair_figures pair_figures(const struct pair *pair, const struct alignment *x, double rate_hz);

void pair_normalise(struct pair *pair);         /* Makes the weights add up to 1. */
double pair_centre_hz(const struct pair *pair); /* The weighted geometric mean: a crossover's frequency. */
double pair_rms_hz(const struct pair *pair);    /* The frequency that sets how sharply a delay is known. */
double overlap_of(double level_ratio);
