/* dsp/engine.h: runs a rig on audio, and glides from one rig to the next.
 *
 * The control thread says what it wants with engine_set(), and calls engine_poll() until that is heard.
 * Polling builds the next graph, pushes it through the ring, and frees what the audio thread sends back. The
 * audio thread calls engine_run() and nothing else. A channel is known by its slot: its index in the arrays
 * of buffers. */
#pragma once

#include "dsp/rig.h"

/* Twice the limit, since channels that fade out keep their slots while new ones fade in. */
enum { ENGINE_SLOTS = 2 * MAX_CHANNELS };

struct engine;

/* Silent until it is given a rig. Fails on a rate past the limits, or an ALLPASS_SIMD that this CPU cannot
 * run. */
struct engine *engine_new(double rate_hz, struct error *err);
void engine_free(struct engine *e);              /* Once the audio thread has let go. Accepts NULL. */
const char *engine_simd(const struct engine *e); /* "scalar", "avx2", "avx512" or "neon" */

/* Control thread. Glides to `rig`, whose stages must be prepared for the engine's rate; copies what it needs.
 * Channel i takes slots[i], or i if slots is NULL. A new slot fades in and a dropped one fades out, so the
 * first rig fades in, and an empty rig fades out. A later call overrides an earlier one: the last value wins.
 * Time grows with the size of the rig, so gather changes and call it once. Fails only for lack of memory or
 * of a design. A channel may have more than MAX_STAGES stages here, under any unique names. */
bool engine_set(struct engine *e, const struct rig *rig, const uint16_t *slots, double glide_ms,
                struct error *err);
/* Control thread. Starts what can start now; call it straight after engine_set(). Returns true while changes
 * are under way or waiting: then call it again, in about a period. */
bool engine_poll(struct engine *e);
/* Control thread. False once a dropped channel has faded out, and the audio thread no longer touches its
 * buffers. */
bool engine_slot_in_use(const struct engine *e, size_t slot);
/* Control thread. The estimated share of the period that a prepared rig takes on this CPU: 1 is all of it. */
double engine_estimate_load(const struct engine *e, const struct rig *rig);
/* A rig estimated above this leaves no room for its changes, and should be refused. */
#define ENGINE_MAX_LOAD 0.6

/* Audio thread. Borrows the buffers for this call; no output may overlap an input. Writes every output below
 * n_slots that is not NULL, with silence if the slot is unused. A NULL input, or a slot past n_slots, is
 * silent. */
void engine_run(struct engine *e, const float *const *in, float *const *out, size_t n_slots, uint32_t frames);

struct engine_meter {
    float peak_in, peak_out; /* Since the last reading. */
    uint32_t clipped;        /* Blocks whose output passed full scale, since the channel was made. */
    uint32_t repaired;       /* Blocks in which a NaN, an infinity or an absurd level was silenced. */
};

/* Control thread. Starts the peaks anew, so only one reader should call it. */
struct engine_meter engine_read_meter(struct engine *e, size_t slot);
/* Any thread. How many frames have run. */
uint64_t engine_frames(const struct engine *e);

/* Offline, with one thread in both roles. engine_start() is for the first rig, in place of engine_set(): it
 * is whole from the first sample, with no fade. engine_render() polls and runs, with the same result for any
 * block size. */
bool engine_start(struct engine *e, const struct rig *rig, struct error *err);
void engine_render(struct engine *e, const float *const *in, float *const *out, size_t n_slots,
                   uint32_t frames);
