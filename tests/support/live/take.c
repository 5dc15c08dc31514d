#include "tests/support/live/take.h"

#include "dsp/base.h"

#include <stdio.h>

enum { LONGEST_TAKE = 60 * 48000, CYCLES_A_SECOND = 200, TRIES = 8 };

static struct take the_take;
static float played[MAX_RATE_HZ], *heard[TAKE_PORTS];

struct probe *take_open_probe(void)
{
    return probe_open(TAKE_PORTS, TAKE_PORTS);
}

static struct take *begin(struct probe *p, int rate_hz)
{
    static const float *const play[TAKE_PORTS] = { played, played, played };
    the_take = (struct take){ p, rate_hz, .played = played };
    for (size_t i = 0; i < TAKE_PORTS; i++) {
        free(heard[i]);
        the_take.heard[i] = heard[i] = calloc(LONGEST_TAKE, sizeof(float));
        require(heard[i], "out of memory");
    }
    probe_start_loop(p, play, (size_t)rate_hz, heard, LONGEST_TAKE);
    return &the_take;
}

struct take *take_begin_tone(struct probe *p, int rate_hz, int tone_hz)
{
    probe_stop(p);
    for (int i = 0; i < rate_hz; i++)
        played[i] = (float)(TAKE_LEVEL * sin(2 * M_PI * tone_hz * i / rate_hz + 1));
    struct take *t = begin(p, rate_hz);
    take_run_on(t, 0.1);
    return t;
}

size_t take_mark(struct take *t)
{
    return probe_position(t->probe);
}

void take_run_on(struct take *t, double seconds)
{
    probe_wait_frames(t->probe, (size_t)(seconds * t->rate_hz));
}

static jmp_buf again;
static int tries_left;

void take_run_test(void **state)
{
    tries_left = TRIES;
    setjmp(again);
    ((CMUnitTestFunction)*state)(state);
    tries_left = 0;
}

void take_end(struct take *t)
{
    t->frames = probe_stop(t->probe);
    if (tries_left > 1 && live_test_on_pipewire() && probe_had_dropout(t->probe)) {
        print_message("the server lost a period; starting again\n");
        live_test_teardown(NULL);
        tries_left--;
        longjmp(again, 1);
    }
}

/* Ends a take that nothing else depends on, and says whether to make it again. */
static bool end_spoilt(struct take *t, int tries)
{
    t->frames = probe_stop(t->probe);
    return tries < 4 * TRIES && probe_had_dropout(t->probe);
}

double take_click_db(const struct take *t, size_t port, size_t from)
{
    return peak_above_4k_db(t->heard[port] + from, t->frames - from, t->rate_hz);
}

static double cycle_peak(const struct take *t, size_t port, size_t from)
{
    double peak = 0;
    for (size_t i = from; i < from + (size_t)t->rate_hz / CYCLES_A_SECOND; i++)
        peak = fmax(peak, fabsf(t->heard[port][i]));
    return peak;
}

double take_lowest_level(const struct take *t, size_t port, size_t from)
{
    const size_t cycle = (size_t)t->rate_hz / CYCLES_A_SECOND;
    require(from + cycle <= t->frames, "too short a take");
    double lowest = INFINITY;
    for (size_t at = from; at + cycle <= t->frames; at += cycle)
        lowest = fmin(lowest, cycle_peak(t, port, at));
    return lowest;
}

double take_last_level(const struct take *t, size_t port)
{
    return cycle_peak(t, port, t->frames - (size_t)t->rate_hz / CYCLES_A_SECOND);
}

double complex take_response(struct probe *p, size_t port, int rate_hz, int tone_hz)
{
    struct take *t;
    int tries = 0;
    do {
        t = take_begin_tone(p, rate_hz, tone_hz);
        take_run_on(t, 0.1);
    } while (end_spoilt(t, ++tries));
    double complex in = 0, out = 0;
    for (size_t i = t->frames - (size_t)rate_hz / 10; i < t->frames; i++) {
        const double complex turn = cexp(-I * 2 * M_PI * tone_hz * (double)i / rate_hz);
        in += turn * played[i % (size_t)rate_hz];
        out += turn * t->heard[port][i];
    }
    return out / in;
}

double take_delay_error(struct probe *p, size_t port, size_t delay, double gain)
{
    enum { LOOP = 48000, COMPARED = 2048 };
    probe_stop(p);
    unsigned short seed[3] = { 1, 2, 3 };
    for (size_t i = 0; i < LOOP; i++)
        played[i] = (float)(erand48(seed) - 0.5);
    struct take *t;
    int tries = 0;
    do {
        t = begin(p, LOOP);
        probe_wait_frames(p, delay + COMPARED);
    } while (end_spoilt(t, ++tries));
    double worst = 0;
    for (size_t i = 0; i < COMPARED; i++) {
        const double error = fabs(t->heard[port][i + delay] - gain * played[i]);
        worst = isfinite(error) ? fmax(worst, error) : INFINITY;
    }
    return worst;
}

double complex allpass2_at(double hz, double freq_hz, double q, double rate_hz)
{
    const double complex s = I * tan(M_PI * hz / rate_hz) / tan(M_PI * freq_hz / rate_hz);
    return (s * s - s / q + 1) / (s * s + s / q + 1);
}

bool soaking(void)
{
    return getenv("ALLPASS_SOAK");
}

void figure(const char *name, double value)
{
    printf("figure\t%s\t%.6g\n", name, value);
}
