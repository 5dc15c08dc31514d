/* The real daemon's memory, and its CPU time when nobody is talking to it. */
#include "dsp/base.h"
#include "tests/support/live.h"

#include <stdio.h>
#include <time.h>

enum { SECONDS = 4, STAGES = 16 };

static double cpu_seconds(pid_t pid)
{
    clockid_t clock;
    struct timespec t;
    require(clock_getcpuclockid(pid, &clock) == 0 && clock_gettime(clock, &t) == 0, "no CPU clock");
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

static struct daemon *start_rig(int channels)
{
    char *config;
    size_t size;
    FILE *f = open_memstream(&config, &size);
    require(f, "out of memory");
    for (int c = 0; c < channels; c++) {
        fprintf(f, "[channel c%d]\nstage wait = delay time=3.4\n", c);
        for (int s = 0; s < STAGES; s++)
            fprintf(f, "stage s%d = allpass2 freq=%d\n", s, 200 + 100 * s + c);
    }
    fclose(f);
    struct daemon *d = daemon_start(config);
    free(config);
    return d;
}

static void print_row(int channels, int period)
{
    if (period)
        server_start(48000, period);
    struct daemon *d = start_rig(channels);
    if (period)
        daemon_settle(d);
    const double start = seconds_now(), before = cpu_seconds(d->pid);
    sleep_seconds(SECONDS);
    const double share = (cpu_seconds(d->pid) - before) / (seconds_now() - start);
    printf("| %2d | %-9s | %5.1f | %5.1f | %5.1f | %5.2f%% |\n", channels,
           period ? text_of("%d", period) : "no server", process_figure(d->pid, "RssAnon") / 1024,
           process_figure(d->pid, "RssFile") / 1024, process_figure(d->pid, "RssShmem") / 1024, 100 * share);
    live_test_teardown(NULL);
}

int main(void)
{
    live_test_init();
    printf("## The daemon's memory and idle CPU\n\n"
           "Each channel has a delay and %d allpass2 stages. Resident memory in MB; the share of one core, "
           "with\n"
           "silent inputs and no controller.\n\n"
           "| channels | period | its own | code and libraries | JACK's shared | CPU "
           "|\n|--:|---|--:|--:|--:|--:|\n",
           STAGES);
    static const int rows[][2] = { { 2, 64 }, { 64, 64 }, { 2, 256 }, { 64, 256 }, { 2, 0 } };
    for (size_t i = 0; i < COUNT(rows); i++)
        print_row(rows[i][0], rows[i][1]);
    return 0;
}
