/* dsp/engine/step.h: the program that the audio thread runs. The control thread plans a list of steps for
 * each group of channels, with every buffer and kernel chosen; the kernels in dsp/kernels/ carry them out.
 *
 * A group's samples are doubles, in one of two layouts. In *planes*, each channel has a row, and vectors run
 * along time: right for delays. *Woven*, each frame holds `width` channels side by side: right for recursive
 * filters. With a width of 1 the two are the same.
 *
 * A step's `data` is a run of vectors, each of kernels.lanes doubles; the enums below index it. A filter's
 * two state values always lie one vector apart, which is how they are carried from one graph to the next. */
#pragma once

#include "dsp/design.h"
#include "dsp/engine.h"
#include "dsp/engine/ramp.h"
#include "dsp/memory.h"

#include <stdatomic.h>

enum {
    CHUNK = 128, /* The most frames that a step sees at once. */
    MAX_LANES = 8,
    MARGIN = 32,  /* Doubles around each buffer, which kernels may read and overwrite. */
    N_WIDTHS = 4, /* 1, 2, 4, 8 */
    MAX_BANK_DEPTH = 8,
    SWEEP_KNOT_FRAMES = 16 /* A gentle sweep is worked out this often, and interpolated. */
};

/* An input past this is a fault, like NaN, and is silenced. */
#define MAX_INPUT 1e6F
/* Only a phaser's feedback can multiply a level stage upon stage, by up to 1000. Capping its output, from the
 * fifth in a row at the latest, keeps every sample within a float. */
enum { MAX_UNCAPPED_PHASERS = 4 };
#define MAX_PHASER_OUTPUT 1e9

/* Beside the channels' slots: for a lane with no channel, and for an input that is fading in. */
enum { SLOT_NONE = ENGINE_SLOTS, SLOT_FED, N_SLOTS = SLOT_FED + MAX_LANES };

struct plane {
    _Alignas(CACHE_LINE) double margin[MARGIN];
    double sample[CHUNK + MARGIN];
};

/* A channel's meters. Peaks are the bits of a positive float, which order as integers do, with NaN on top. */
struct gauge {
    _Alignas(CACHE_LINE) uint32_t in[2 * MAX_LANES]; /* Running peaks, one vector each: audio thread only. */
    uint32_t out[2 * MAX_LANES];
    _Atomic uint32_t peak_in, peak_out, clipped, repaired;
};

/* The audio thread's working memory, which all groups use in turn. */
struct workspace {
    int64_t now; /* The chunk's first frame. */
    uint32_t frames;
    const float *in[N_SLOTS];
    float *out[N_SLOTS];
    _Alignas(CACHE_LINE) double woven[MARGIN + CHUNK * MAX_LANES + MARGIN];
    struct plane planes[MAX_LANES], incoming, quadrature;
    _Alignas(CACHE_LINE) double progress[MAX_RAMPS * CHUNK *
                                         MAX_LANES]; /* From a progress step, for move steps. */
    double coefficients[(CHUNK + 2 * SWEEP_KNOT_FRAMES) * MAX_LANES]; /* A phaser's. */
    struct gauge no_gauge;
    float silence[CHUNK], discard[CHUNK], repaired[MAX_LANES][CHUNK];
};

struct step;
typedef void step_fn(struct step *step, struct workspace *w);

struct step {
    step_fn *run;
    struct step *next;
    double *buffer; /* A plane or the woven samples, worked on in place. */
};

/* Between the group's float ports and its planes or woven samples, and between those two. */
struct port_step {
    struct step step;
    uint32_t n_channels;
    bool scaled; /* Some gain is not 1. */
    uint16_t slot[MAX_LANES];
    struct gauge *gauge[MAX_LANES];
    _Alignas(CACHE_LINE) double gain[MAX_LANES]; /* Repeated to fill a vector. */
};

/* Mixes what a channel hears, when that is not simply its own input, and makes that the input of `slot`. */
struct feed_step {
    struct step step;
    float *mix;
    uint32_t slot, n;
    struct feed_term {
        uint16_t slot;
        bool from_output;
        struct glide weight;
    } term[];
};

/* Sections at rest, in transposed direct form II. Each vector holds `lanes / width` sections of each channel:
 * the chain is cut into that many segments of `depth` sections, with the first segment in the top lanes. */
enum { BANK_A1, BANK_A2, BANK_S1, BANK_S2, BANK_ROWS };
struct bank_step {
    struct step step;
    uint32_t width, depth;
    /* A first-order section runs as a second-order one with a cancelled pole at Nyquist, where rounding
     * errors would never die. They vanish if its states are tied together after each chunk. NULL, or a vector
     * for each row of sections with 1 in such lanes. */
    double *first_order;
    _Alignas(CACHE_LINE) double data[];
};

/* One ramp for each lane. */
struct lane_ramps {
    _Alignas(CACHE_LINE) int64_t start[MAX_LANES];
    double slope[MAX_LANES];
};

/* Fills workspace.progress, for the move steps that follow. */
struct progress_step {
    struct step step;
    uint32_t n;
    struct lane_ramps ramps[MAX_RAMPS];
};

/* One section of each channel on its way to new values, as a state-variable filter: unlike a direct form,
 * that is stable however it moves. It glides in the square roots of g and k, which is close to a logarithmic
 * sweep. */
enum { MOVE_S1, MOVE_S2, MOVE_SECOND_ORDER, MOVE_SIGN, MOVE_ROOT_G, MOVE_ROOT_K, MOVE_DELTAS };
struct move_step {
    struct step step;
    uint32_t width, n_ramps;
    bool any_first_order;
    _Alignas(CACHE_LINE) double data[]; /* From MOVE_DELTAS on, the change in both roots for each ramp. */
};

/* Where a phaser's sections sit: exp(log_low + span * p) is half the angular frequency, and p is the weighted
 * sum of a sine, a triangle, the cv signal and 1. */
struct sweep {
    _Alignas(CACHE_LINE) double log_low[MAX_LANES];
    double span[MAX_LANES], rate[MAX_LANES], phase[MAX_LANES];
    double sine[MAX_LANES], triangle[MAX_LANES], cv[MAX_LANES], position[MAX_LANES];
    double feedback[MAX_LANES], mix[MAX_LANES];
};

enum { SWEEP_KNOTS = 32 + 3 }; /* A cubic needs three beside one for each gap. */
enum { PHASER_LAST_OUTPUT, PHASER_LAST_SCALE, PHASER_STATES };
struct phaser_step {
    struct step step;
    uint32_t width, stages;
    bool moving, capped, any_exact, any_passive, any_cv;
    uint16_t cv_slot[MAX_LANES];
    int64_t knots_end; /* Counted in knots from frame 0. */
    struct sweep to, from;
    double knots[SWEEP_KNOTS * MAX_LANES];
    struct lane_ramps ramp;
    double exact[MAX_LANES];   /* 1 where the sweep is too abrupt to be interpolated. */
    double passive[MAX_LANES]; /* 1 where the states are rescaled, so that sweeping can add no energy. */
    _Alignas(CACHE_LINE) double data[];
};

/* A delay's history. Floats hold an input exactly, in half the memory. */
struct line {
    uint32_t size, at; /* `at` is where the next chunk goes. */
    _Alignas(CACHE_LINE) float sample[];
};

struct line_step {
    struct step step;
    struct line *line;
    uint32_t delay;
};

/* Its rings are rounded up to whole vectors, so that writes stay aligned; it reads `ahead` of where it
 * writes, by as much as that added. Their first values are mirrored past their ends, so that no read wraps.
 */
struct comb {
    uint32_t size, ahead, at;
    double *s1, *s2;
};

struct combs_step {
    struct step step;
    int order;
    uint32_t n;
    struct comb *combs;
    const struct comb *next_combs; /* Whichever run next in the group, to be fetched early. */
    struct glide a1, a2, mix;
};

/* A gain, or with `other` a copy, a rotation or a crossfade of two planes. */
struct blend_step {
    struct step step;
    double *other;
    struct glide glide;
    /* Crossfades only. */
    bool other_is_ramped; /* The incoming path was faded at its input. */
    atomic_int *gate;
};

/* A crossfade that has not begun can be called off; whichever thread gets here first decides. */
enum { GATE_WAITING, GATE_OPEN, GATE_CANCELLED };

/* Arrays of kernels are indexed by log2(width). */
struct kernels {
    const char *name;
    uint32_t lanes, bank_depth;
    step_fn *feed, *read_planes, *write_planes;
    step_fn *const *read_woven, *const *write_woven, *const *weave, *const *unweave;
    step_fn *const (*bank)[MAX_BANK_DEPTH];
    step_fn *progress, *move, *phaser;
    step_fn *record, *tap, *combs;
    step_fn *gain, *copy, *rotate, *crossfade;
};

/* The best that this CPU runs, or those that ALLPASS_SIMD names. */
const struct kernels *kernels_choose(struct error *err);
