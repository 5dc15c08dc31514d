/* demo OUT.wav [INPUT]: plays a programme through allpassd on a private JACK server, changes the rig with
 * apctl meanwhile, records the result, and measures the recording against the formulas.
 *
 * A click is hard to see in music, so a third channel carries a pure tone through the same changes. */
#include "conf/file.h"
#include "tests/demo/programme.h"
#include "tests/support/live/take.h"

#include <stdio.h>

#define SCENE_S 2.0
#define TONE_HZ 200
#define DISTANCE_M 3.4
#define EQ_HZ 300
#define EQ_Q 0.9
#define CHAIN "stage wait = delay time=0\nstage eq = allpass2 freq=100 q=0.9 bypass=yes\n"

/* The left side, over the part of a scene in which the rig stood still. */
struct span {
    const float *played, *heard;
    size_t from, to;
    double rate_hz;
};

static double energy(const float *x, const struct span *s)
{
    double sum = 0;
    for (size_t i = s->from; i < s->to; i++)
        sum += (double)x[i] * x[i];
    return sum;
}

/* Low-passed, so that it is a parabola over the lags around the best one. */
static double mismatch_at_lag(const struct span *s, long lag)
{
    double sum = 0, once = 0, twice = 0;
    for (size_t i = s->from; i < s->to; i++) {
        once = 0.9 * once + s->heard[i] - s->played[(long)i - lag];
        twice = 0.9 * twice + once;
        sum += twice * twice;
    }
    return sum;
}

static long best_lag(const struct span *s)
{
    long best = 0;
    double least = INFINITY;
    for (long lag = 0; lag < (long)(s->rate_hz / 50); lag++) {
        const double mismatch = mismatch_at_lag(s, lag);
        best = mismatch < least ? lag : best;
        least = fmin(least, mismatch);
    }
    return best;
}

static bool is_untouched(const struct span *s)
{
    const long lag = best_lag(s);
    const bool same = mismatch_at_lag(s, 0) == 0;
    printf("latency %ld samples; the output %s the input\n", lag, same ? "is bit for bit" : "differs from");
    return same;
}

static bool is_delayed(const struct span *s)
{
    const long lag = best_lag(s);
    const double before = mismatch_at_lag(s, lag - 1), at = mismatch_at_lag(s, lag),
                 after = mismatch_at_lag(s, lag + 1);
    const double samples = (double)lag + (before - after) / (2 * (before - 2 * at + after));
    const double expected = DISTANCE_M / 343.2 * s->rate_hz;
    printf("delay %.2f samples; sound takes %.2f for %g m\n", samples, expected, DISTANCE_M);
    return fabs(samples - expected) < 0.05;
}

static bool is_allpassed(const struct span *s)
{
    const double w = 2 * M_PI * EQ_HZ / s->rate_hz, alpha = sin(w) / (2 * EQ_Q);
    const double a1 = -2 * cos(w) / (1 + alpha), a2 = (1 - alpha) / (1 + alpha);
    double y1 = 0, y2 = 0, error = 0;
    for (size_t i = 2; i < s->to; i++) {
        const double y = a2 * (s->played[i] - y2) + a1 * (s->played[i - 1] - y1) + s->played[i - 2];
        y2 = y1;
        y1 = y;
        error += i < s->from ? 0 : (s->heard[i] - y) * (s->heard[i] - y);
    }
    const double db = to_db(sqrt(error / energy(s->played, s)));
    printf("error against a textbook allpass at %d Hz: %.0f dB\n", EQ_HZ, db);
    return db <= -120;
}

static bool is_notched(const struct span *s)
{
    const double db = to_db(sqrt(energy(s->heard, s) / energy(s->played, s)));
    printf("the sweeping notches change the level by %.1f dB\n", db);
    return db < 0;
}

static const struct scene {
    const char *name, *commands[4];
    bool (*measure)(const struct span *s);
} scenes[] = {
    { "flat", { 0 }, is_untouched },
    { "delay", { "set '*/wait/time' 3.4m" }, is_delayed },
    { "allpass", { "set '*/wait/time' 0 '*/eq/bypass' no '*/eq/freq' 300" }, is_allpassed },
    { "phaser",
      { "add left/fx phaser stages=6", "add right/fx phaser stages=6 phase=90",
        "add tone/fx phaser stages=6" },
      is_notched },
    { "flat again", { "set '*/bypass' yes" }, is_untouched },
};

static const char config[] = "[channel left]\ninput = player:out_0\noutput = recorder:in_0\n" CHAIN
                             "[channel right]\ninput = player:out_1\noutput = recorder:in_1\n" CHAIN
                             "[channel tone]\ninput = player:out_2\noutput = recorder:in_2\n" CHAIN;

/* `tone` is played on one side and heard on the other. */
static void perform(const struct programme *played, struct programme *heard, struct programme *tone,
                    struct span *spans)
{
    const size_t scene_frames = played->frames / COUNT(scenes), margin = (size_t)played->rate_hz / 10;
    for (size_t i = 0; i < tone->frames; i++)
        tone->sides[0][i] = (float)(TAKE_LEVEL * sin(2 * M_PI * TONE_HZ * (double)i / tone->rate_hz));
    server_start(played->rate_hz, 256);
    struct probe *p = take_open_probe();
    struct daemon *d = daemon_start(config);
    daemon_settle(d);
    printf("allpassd is running on a private JACK server: %d Hz, 256 frames, %s kernels.\n\n",
           played->rate_hz, daemon_status(d, "simd"));
    const float *const play[] = { played->sides[0], played->sides[1], tone->sides[0] };
    float *const record[] = { heard->sides[0], heard->sides[1], tone->sides[1] };
    probe_start(p, play, record, played->frames);
    for (size_t i = 0; i < COUNT(scenes); i++) {
        for (const char *const *command = scenes[i].commands; *command; command++) {
            printf("%5.1f s  apctl %s\n", (double)probe_position(p) / played->rate_hz, *command);
            apctl_ok(d, "%s", *command);
        }
        daemon_settle(d);
        spans[i] =
            (struct span){ .from = probe_position(p) + margin, (i + 1) * scene_frames, played->rate_hz };
        wait_until(probe_position(p) >= spans[i].to);
    }
    probe_wait(p);
    live_test_teardown(NULL);
}

static bool report(const struct programme *played, const struct programme *heard,
                   const struct programme *tone, struct span *spans)
{
    bool good = true;
    for (size_t i = 0; i < COUNT(scenes); i++) {
        struct span *s = &spans[i];
        s->played = played->sides[0];
        s->heard = heard->sides[0];
        printf("  %-11s", scenes[i].name);
        if (s->from >= s->to || energy(s->played, s) < 1e-6)
            puts(s->from >= s->to ? "not measured: the machine was too busy"
                                  : "not measured: the input is silent here");
        else
            good &= scenes[i].measure(s);
    }
    const double click_db =
        peak_above_4k_db(tone->sides[1] + spans[0].from, tone->frames - spans[0].from, tone->rate_hz);
    printf("  %-11speak above 4 kHz of a %d Hz tone, through all those changes: %.0f dBFS\n", "clicks",
           TONE_HZ, click_db);
    return good && click_db <= -100;
}

int main(int argc, char **argv)
{
    if (argc < 2 || argc > 3) {
        fputs("Usage: demo OUT.wav [INPUT]\n", stderr);
        return 2;
    }
    const char *out = argv[1], *input = argv[2];
    const size_t n_scenes = COUNT(scenes);
    const double seconds = SCENE_S * (double)n_scenes;
    struct programme played = { 0 }, heard = { 0 }, tone = { 0 };
    struct span spans[COUNT(scenes)];
    struct error err;
    bool ok =
        (!input || !file_is_same(input, out) ||
         error_set(&err, "%s would be recorded over; copy it first", out)) &&
        (input ? programme_read(&played, input, seconds, &err) : programme_compose(&played, seconds, &err)) &&
        programme_silent(&heard, played.rate_hz, played.frames, &err) &&
        programme_silent(&tone, played.rate_hz, played.frames, &err);
    if (ok) {
        unsetenv("ALLPASS_TEST_SERVER");
        live_test_init();
        printf("Playing %g s of %s.\n", seconds, input ? input : "the demo's own music");
        perform(&played, &heard, &tone, spans);
        ok = programme_write(&heard, out, &err);
        programme_clear(&heard);
    }
    if (ok && (ok = programme_read(&heard, out, seconds, &err))) {
        printf("\nMeasured in the recording, %s:\n", out);
        ok = report(&played, &heard, &tone, spans) || error_set(&err, "a measurement is not as it should be");
    }
    if (!ok)
        fprintf(stderr, "demo: %s\n", err.text);
    programme_clear(&played);
    programme_clear(&heard);
    programme_clear(&tone);
    return !ok;
}
