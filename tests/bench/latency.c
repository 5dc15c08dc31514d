/* How soon the real daemon acts on OSC: in the sound, at other controllers, and under a flood. */
#include "dsp/base.h"
#include "tests/support/controller.h"

#include <stdio.h>

#define HEAD "[daemon]\nfeedback = no\n"

enum {
    RATE = 48000,
    PERIOD = 256,
    CYCLE = 48, /* Of the 1 kHz tone, in frames. */
    TRIALS = 30,
    FLOOD_PER_S = 50000,
    FLOOD_SECONDS = 5,
};

static unsigned seed = 1;

static double random_share(void)
{
    return (double)rand_r(&seed) / RAND_MAX;
}

static int by_value(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void print_row(const char *what, double *figures, size_t n)
{
    qsort(figures, n, sizeof *figures, by_value);
    printf("| %s | %.2f | %.2f |\n", what, figures[n / 2], figures[n - 1]);
}

/* The tone repeats exactly, so the change starts at the first frame that differs from one cycle before. */
static size_t first_change(const float *sound, size_t from, size_t to)
{
    while (from < to && fabsf(sound[from] - sound[from - CYCLE]) < 2e-7F)
        from++;
    require(from < to, "the change was never heard");
    return from;
}

/* Sends at a random moment of a period. The answer counts up to the callback that plays the first changed
 * frame, plus that frame's place in its block. Negative if this thread was held up, and so does not know the
 * moment. */
static double periods_until_heard(struct controller *c, struct probe *p, const char *address, double value)
{
    enum { FRAMES = RATE / 4 };
    static float tone[CYCLE], sound[FRAMES];
    for (int i = 0; i < CYCLE; i++)
        tone[i] = (float)(0.5 * sin(2 * M_PI * i / CYCLE));
    const double period_s = (double)PERIOD / RATE;
    probe_start_loop(p, (const float *[]){ tone }, CYCLE, (float *[]){ sound }, FRAMES);
    double before = seconds_now();
    size_t position;
    while ((position = probe_position(p)) < FRAMES / 3) {
        before = seconds_now();
        sleep_seconds(50e-6);
    }
    const double began = seconds_now();
    sleep_seconds(0.9 * random_share() * period_s);
    const double sent = seconds_now();
    controller_send(c, address, "f", value);
    const bool timely = began - before < 0.1 * period_s && probe_position(p) == position;
    probe_wait(p);
    const double blocks = (double)(first_change(sound, position, FRAMES) - position) / PERIOD;
    return timely ? 1 - (sent - began) / period_s + blocks : -1;
}

static void measure_sound(void)
{
    static const struct {
        const char *address;
        double values[2];
    } cases[] = { { "/ch/a/gain", { -6, 0 } },
                  { "/ch/a/eq/freq", { 1100, 1000 } },
                  { "/ch/a/wait/time", { 3.5, 3 } } };
    server_start_realtime(RATE, PERIOD);
    struct daemon *d =
        daemon_start(HEAD "[channel a]\nstage eq = allpass2 freq=1k\nstage wait = delay time=3\n");
    daemon_settle(d);
    struct controller *c = controller_open(d->port);
    struct probe *p = probe_open(1, 1);
    probe_wire(p, 0, "a");
    printf("From a packet to the start of the change in the sound, in JACK periods of %d frames. Goal: 2.\n\n"
           "| address | median | worst of %d |\n|---|--:|--:|\n",
           PERIOD, TRIALS);
    for (size_t i = 0; i < COUNT(cases); i++) {
        double periods[TRIALS];
        for (size_t n = 0, turn = 0; n < TRIALS; turn++) {
            require(turn < 10 * TRIALS, "the machine is too busy to measure this");
            periods[n] = periods_until_heard(c, p, cases[i].address, cases[i].values[turn % 2]);
            n += periods[n] >= 0;
        }
        print_row(cases[i].address, periods, TRIALS);
    }
    controller_teardown(NULL);
}

static struct controller *subscribe(const struct daemon *d, const char *last_address)
{
    struct controller *c = controller_open(d->port);
    controller_send(c, "/subscribe", "");
    controller_await(c, last_address);
    controller_forget(c);
    return c;
}

/* The pauses are as short as a dragged fader's, so that some moves must wait for the next round of feedback.
 */
static void measure_feedback(const char *what, int channels, int stages)
{
    struct daemon *d = daemon_start(config_of_size(HEAD, channels, stages));
    daemon_settle(d);
    struct controller *finger = controller_open(d->port);
    struct controller *other = subscribe(d, text_of("/label/c%d/s%d/bypass", channels - 1, stages - 1));
    double ms[10 * TRIALS];
    for (size_t i = 0; i < COUNT(ms); i++) {
        sleep_seconds(0.02 * random_share());
        const double sent = seconds_now();
        controller_send(finger, "/fader/c1/s1/freq", "f", 0.5 + 0.001 * (double)i);
        ms[i] = 1000 * (controller_await(other, "/label/c1/s1/freq")->at - sent);
    }
    print_row(what, ms, COUNT(ms));
    daemon_stop(d);
}

static double control_thread_seconds(pid_t pid)
{
    FILE *f = fopen(text_of("/proc/%d/task/%d/schedstat", pid, pid), "r");
    char line[100] = "";
    require(f && fgets(line, sizeof line, f), "cannot read the daemon's CPU time");
    fclose(f);
    return 1e-9 * strtod(line, NULL);
}

/* Each message raises one frequency by 1 mHz, so their sum tells how many took effect. */
static double sum_of_frequencies(struct daemon *d)
{
    double sum = 0;
    for (const char *line = apctl_ok(d, "get '*/*/freq'"); *line; line = strchr(line, '\n') + 1)
        sum += strtod(line, NULL);
    return sum;
}

static void measure_flood(void)
{
    struct daemon *d = daemon_start(config_of_size(HEAD, MAX_CHANNELS, MAX_STAGES));
    daemon_settle(d);
    struct controller *c = controller_open(d->port), *listener = subscribe(d, "/label/c255/s63/bypass");
    const double sum = sum_of_frequencies(d), cpu = control_thread_seconds(d->pid), start = seconds_now();
    for (long sent = 0; sent < (long)FLOOD_PER_S * FLOOD_SECONDS; sent++) {
        while ((double)sent > (seconds_now() - start) * FLOOD_PER_S) {
            controller_listen(listener, 0);
            controller_forget(listener);
            sleep_seconds(0.001);
        }
        const int stage = rand_r(&seed) % (MAX_CHANNELS * MAX_STAGES);
        char address[64];
        snprintf(address, sizeof address, "/nudge/c%d/s%d/freq", stage / MAX_STAGES, stage % MAX_STAGES);
        controller_send(c, address, "f", 0.001);
    }
    const double seconds = seconds_now() - start, busy = control_thread_seconds(d->pid) - cpu;
    const double applied = 1000 * (sum_of_frequencies(d) - sum);
    printf("\n%d messages in %.1f s, to random stages of 256 x 64, with a subscriber:\n"
           "%.0f took effect, %s found the buffer full, and the control thread used %.0f%% of a core.\n",
           FLOOD_PER_S * FLOOD_SECONDS, seconds, applied, daemon_status(d, "osc_dropped"),
           100 * busy / seconds);
}

int main(void)
{
    live_test_init();
    printf("## OSC latency\n\n");
    measure_sound();
    server_start(RATE, 1024);
    printf("\nFrom a fader's move to its feedback at another controller, in ms. Goal: 50.\n\n"
           "| rig | median | worst of %d |\n|---|--:|--:|\n",
           10 * TRIALS);
    measure_feedback("2 x 16", 2, 16);
    measure_feedback("256 x 64", MAX_CHANNELS, MAX_STAGES);
    measure_flood();
    return controller_teardown(NULL);
}
