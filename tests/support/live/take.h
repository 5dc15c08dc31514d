/* tests/support/live/take.h: playing test signals through a probe, and measuring what comes back. The probe
 * has TAKE_PORTS ports each way, and every one plays the same. */
#pragma once

#include "tests/support/live.h"
#include "tests/support/signals.h"

#include <complex.h>

enum { TAKE_PORTS = 3 };

#define TAKE_LEVEL 0.5

/* An entry for cmocka's table. PipeWire does not wait for a late client, so a busy machine may lose a period,
 * which says nothing about the daemon. Then take_end() starts the test again, a few times at most. */
#define live_test(test)                                                                                      \
    ((struct CMUnitTest){ #test, take_run_test, NULL, live_test_teardown, (void *)(test) })
void take_run_test(void **state);

/* There is one, so it holds until the next begins. */
struct take {
    struct probe *probe;
    int rate_hz;
    size_t frames;
    const float *played; /* One second, which repeats. */
    const float *heard[TAKE_PORTS];
};

struct probe *take_open_probe(void);
/* Returns once the tone's own start has passed. Records for up to a minute. */
struct take *take_begin_tone(struct probe *p, int rate_hz, int tone_hz);
size_t take_mark(struct take *t);                 /* The frame that is being recorded. */
void take_run_on(struct take *t, double seconds); /* Of audio. */
void take_end(struct take *t);

/* These look from frame `from` to the end, at a take of a 200 Hz tone. */
double take_click_db(const struct take *t, size_t port, size_t from);     /* The peak above 4 kHz, in dBFS. */
double take_lowest_level(const struct take *t, size_t port, size_t from); /* Of any one cycle's peak. */
double take_last_level(const struct take *t, size_t port);

/* The response at a multiple of 10 Hz, measured with a tone. */
double complex take_response(struct probe *p, size_t port, int rate_hz, int tone_hz);
/* Plays noise, and returns how far what is heard is at worst from gain * noise, `delay` samples later. */
double take_delay_error(struct probe *p, size_t port, size_t delay, double gain);

/* The textbook second-order allpass, through the pre-warped bilinear transform. */
double complex allpass2_at(double hz, double freq_hz, double q, double rate_hz);

/* `make soak` sets ALLPASS_SOAK, for tests to run at full length, and gathers the figures that they print. */
bool soaking(void);
void figure(const char *name, double value);
