/* The browser tests' ears: a private JACK server with noise playing, driven a line at a time from stdin.
 *
 *   run CONFIG   starts the daemon on this server, with its log in CONFIG.log, and prints its process ID
 *   wait         prints its exit status, once it has ended
 *   hear         prints the gain and the lag in samples of recorder:in_0 and in_1, against player:out_0
 *
 * player:out_1 is the same noise, inverted and SKEW samples late. */
#include "dsp/random.h"
#include "tests/support/live.h"

#include <stdio.h>

enum { LOOP = 1 << 17, SKEW = 37, MAX_LAG = 1024, WINDOW = 4096, TAKE = 2 * MAX_LAG + WINDOW };

static float noise[2][LOOP], heard[2][TAKE];
static const float *const play[] = { noise[0], noise[1] };

static void print_gain_and_lag(const float *out)
{
    double best = 0;
    int best_lag = 0;
    for (int lag = 0; lag < MAX_LAG; lag++) {
        double product = 0, reference = 0;
        for (int i = TAKE - WINDOW; i < TAKE; i++) {
            product += out[i] * noise[0][i - lag];
            reference += noise[0][i - lag] * noise[0][i - lag];
        }
        if (fabs(product / reference) > fabs(best)) {
            best = product / reference;
            best_lag = lag;
        }
    }
    printf("%.9f %d ", best, best_lag);
}

static void hear(struct probe *p)
{
    probe_stop(p);
    probe_run(p, play, (float *const[]){ heard[0], heard[1] }, TAKE);
    probe_start_loop(p, play, LOOP, NULL, 0);
    print_gain_and_lag(heard[0]);
    print_gain_and_lag(heard[1]);
    putchar('\n');
}

int main(void)
{
    live_test_init();
    uint64_t seed = 1;
    for (int i = 0; i < LOOP; i++) {
        noise[0][i] = (float)random_between(&seed, -0.25, 0.25);
        noise[1][(i + SKEW) % LOOP] = -noise[0][i];
    }
    server_start(48000, 512);
    struct probe *p = probe_open(2, 2);
    probe_start_loop(p, play, LOOP, NULL, 0);

    pid_t daemon = 0;
    char line[512];
    while (fgets(line, sizeof line, stdin)) {
        line[strcspn(line, "\n")] = '\0';
        if (strncmp(line, "run ", 4) == 0) {
            const char *argv[] = { built_program("allpassd"), "-c", line + 4, NULL };
            daemon = process_start(argv, text_of("%s.log", line + 4));
            printf("%d\n", daemon);
        } else if (strcmp(line, "wait") == 0) {
            printf("%d\n", process_wait(daemon));
        } else {
            hear(p);
        }
    }
    return live_test_teardown(NULL);
}
