/* Floods of messages, poisoned inputs, wild settings and the largest rigs. */
#include "dsp/random.h"
#include "dsp/stage.h"
#include "tests/support/live/take.h"

#include <fcntl.h>
#include <float.h>
#include <lo/lo.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

enum { RATE = 48000, PERIOD = 256, FLOOD_PER_S = 50000 };

#define WIRED "[channel a]\ninput = player:out_0\noutput = recorder:in_0\n"

/* With one or two strings, or if there are none with the number. */
static void send_osc(int fd, const char *address, const char *first, const char *second, double number)
{
    char packet[512];
    size_t size = sizeof packet;
    lo_message m = lo_message_new();
    if (first)
        lo_message_add_string(m, first);
    else
        lo_message_add_double(m, number);
    if (second)
        lo_message_add_string(m, second);
    lo_message_serialise(m, address, packet, &size);
    lo_message_free(m);
    send(fd, packet, size, 0);
}

static double status_number(struct daemon *d, const char *key)
{
    const char *value = daemon_status(d, key);
    require(*value, "no %s in the status", key);
    return strtod(value, NULL);
}

/* Channels c0, c1 and so on, each with the stages s0, s1 and so on. */
static const char *grid(int n_channels, int n_stages, const char *stage)
{
    char *text;
    size_t size;
    FILE *f = open_memstream(&text, &size);
    for (int c = 0; c < n_channels; c++) {
        fprintf(f, "[channel c%d]\n", c);
        for (int s = 0; s < n_stages; s++)
            fprintf(f, "stage s%d = %s\n", s, stage);
    }
    fclose(f);
    const char *kept = text_of("%s", text);
    free(text);
    return kept;
}

static void send_one_of_the_flood(int fd, long i, uint64_t *seed)
{
    char address[64];
    snprintf(address, sizeof address, "/ch/c%ld/s%ld/freq", i % 8, i / 8 % 8);
    if (i % 2500 == 0)
        send_osc(fd, "/preset/load", i % 5000 ? "one" : "two", NULL, 0);
    else if (i % 1000 == 333)
        send_osc(fd, "/stage/add", "c0/extra", i % 2000 == 333 ? "delay time=3" : "phaser", 0);
    else if (i % 1000 == 444)
        send_osc(fd, "/stage/remove", "c0/extra", NULL, 0);
    else
        send_osc(fd, i % 7 ? address : "/ch/a/eq/freq", NULL, NULL, random_log_between(seed, 300, 3000));
}

static void flood(int fd, double seconds, uint64_t *seed)
{
    const double began = seconds_now();
    for (long i = 0; i < (long)(seconds * FLOOD_PER_S); i++) {
        send_one_of_the_flood(fd, i, seed);
        if (i % 50 == 0 && seconds_now() < began + (double)i / FLOOD_PER_S)
            sleep_seconds(0.001);
    }
    figure("flood: messages sent a second", seconds * FLOOD_PER_S / (seconds_now() - began));
}

static double datagrams_dropped(const struct daemon *d)
{
    const char *output;
    shell_run(&output, "awk '$2 == \"0100007F:%04X\" { print $NF }' /proc/net/udp", d->port);
    return strtod(output, NULL);
}

static double control_thread_seconds(const struct daemon *d)
{
    return 1e-9 * strtod(file_text(text_of("/proc/%d/schedstat", d->pid)), NULL);
}

/* Only a realtime audio thread can be told from the daemon's others. -1 if there is none. */
static int open_audio_schedstat(const struct daemon *d)
{
    const char *tid;
    shell_run(&tid, "ps -L -o tid=,cls= -p %d | awk '$2 == \"FF\" { printf $1; exit }'", d->pid);
    return *tid ? open(text_of("/proc/%d/task/%s/schedstat", d->pid, tid), O_RDONLY | O_CLOEXEC) : -1;
}

/* JACK counts any late period as an overrun, so a quiet spell shows how many the machine makes alone. One of
 * the daemon's making would show in its CPU time. */
static void watch_periods(struct daemon *d, struct probe *p, const char *label, int fd, double seconds)
{
    uint64_t seed = 2;
    const double xruns = status_number(d, "xruns"), percent = 100.0 * RATE / PERIOD;
    const int schedstat = soaking() ? open_audio_schedstat(d) : -1;
    probe_watch_thread(p, schedstat);
    probe_start(p, NULL, NULL, 0);
    if (fd < 0)
        sleep_seconds(seconds);
    else
        flood(fd, seconds, &seed);
    probe_stop(p);
    probe_watch_thread(p, -1);
    if (schedstat >= 0) {
        close(schedstat);
        figure(text_of("%s: audio thread's 99.9th percentile, CPU time, %%", label),
               percent * probe_cpu_within(p, 0.999));
        figure(text_of("%s: audio thread's worst period, CPU time, %%", label),
               percent * probe_cpu_within(p, 1));
    }
    figure(text_of("%s: audio thread's worst period, wall time, %%", label), percent * probe_longest_gap(p));
    figure(text_of("%s: audio thread's load, %%", label), status_number(d, "load"));
    figure(text_of("%s: overruns of any cause", label), status_number(d, "xruns") - xruns);
}

static void a_flood_leaves_memory_flat_and_the_last_value_heard(void **state)
{
    (void)state;
    (soaking() ? server_start_realtime : server_start)(RATE, PERIOD);
    struct probe *p = take_open_probe();
    struct daemon *d =
        daemon_new(text_of(WIRED "stage eq = allpass2 freq=1000 q=2\n%s", grid(8, 8, "allpass2 freq=500")));
    daemon_launch(d, (const char *[]){ "--state", text_of("%s/state", d->folder), NULL });
    apctl_ok(d, "save one");
    apctl_ok(d, "add c1/more diffuser");
    apctl_ok(d, "set 'c*/s*/q' 3");
    apctl_ok(d, "save two");
    daemon_settle(d);
    const int fd = daemon_socket(d);
    if (soaking())
        watch_periods(d, p, "quiet", -1, 60);

    uint64_t seed = 1;
    flood(fd, soaking() ? 5 : 0.5, &seed);
    const double kb = process_figure(d->pid, "VmRSS"), dropped = datagrams_dropped(d);
    const double seconds = soaking() ? 60 : 1.5, cpu = control_thread_seconds(d);
    watch_periods(d, p, "flood", fd, seconds);
    const double lost = datagrams_dropped(d) - dropped, sent = seconds * FLOOD_PER_S;
    figure("flood: control thread's CPU time a message, us",
           1e6 * (control_thread_seconds(d) - cpu) / (sent - lost));
    const double growth = process_figure(d->pid, "VmRSS") - kb;
    figure("flood: growth of memory, kB", growth);
    figure("flood: dropped by the kernel, %", 100 * lost / sent);
    close(fd);
    if (!SANITIZED)
        assert_at_most(growth, 4096);

    daemon_settle(d);
    const double accepted = strtod(apctl_ok(d, "get a/eq/freq"), NULL);
    assert_near(cabs(take_response(p, 0, RATE, 900) - allpass2_at(900, accepted, 2, RATE)), 0, 1e-6);
    assert_at_most((double)text_count(file_text(d->log_path), "\n"), 100);
    assert_int_equal(daemon_stop(d), 0);
}

static float signal_in[RATE], signal_out[2 * RATE];

/* Plays signal_in over and over, and returns the peak of the first `frames` that come back. */
static double peak_heard(struct probe *p, size_t frames)
{
    static const float *const play[TAKE_PORTS] = { signal_in };
    static float *const record[TAKE_PORTS] = { signal_out };
    probe_start_loop(p, play, RATE, record, frames);
    probe_wait(p);
    double peak = 0;
    for (size_t i = 0; i < frames; i++)
        peak = isfinite(signal_out[i]) ? fmax(peak, fabsf(signal_out[i])) : INFINITY;
    return peak;
}

static void fill_with_noise(double level)
{
    uint64_t seed = 3;
    for (size_t i = 0; i < RATE; i++)
        signal_in[i] = (float)random_between(&seed, -level, level);
}

static double load_under_noise(struct daemon *d, struct probe *p, double level)
{
    fill_with_noise(level);
    peak_heard(p, 2 * RATE);
    return status_number(d, "load");
}

static void nan_infinity_and_denormals_never_reach_an_output_or_stay(void **state)
{
    (void)state;
    server_start(RATE, PERIOD);
    struct probe *p = take_open_probe();
    struct daemon *d =
        daemon_start(WIRED "stage eq = allpass2 freq=1000 q=2 count=32\nstage ph = phaser feedback=0.5\n"
                           "stage df = diffuser size=5\nstage d = delay time=1.01\n");
    daemon_settle(d);
    fill_with_noise(0.5);
    const float poisons[] = { NAN, INFINITY, -INFINITY, FLT_MAX, FLT_TRUE_MIN };
    for (size_t i = 0; i < COUNT(poisons); i++)
        signal_in[1000 + 2001 * i] = poisons[i];
    assert_at_most(peak_heard(p, RATE / 2), 10);
    wait_until(strstr(file_text(d->log_path), "NaN"));
    assert_at_most(cabs(take_response(p, 0, RATE, 900)), 2);
    assert_at_least(cabs(take_response(p, 0, RATE, 900)), 0.01);
    if (!soaking())
        return;
    const double usual = load_under_noise(d, p, 0.5);
    figure("load with denormals at the input, times the usual", load_under_noise(d, p, 1e-40) / usual);
    figure("load in silence after sound, times the usual", load_under_noise(d, p, 0) / usual);
}

static double wild_value(const struct param *param, uint64_t *seed)
{
    double low, high;
    param_range(param, &low, &high);
    high = param->unit == UNIT_MS ? fmin(high, 300) : high; /* Or little would be heard within the test. */
    const uint32_t way = random_below(seed, 4);
    return way == 0   ? low
           : way == 1 ? high
           : low > 0  ? random_log_between(seed, low, high)
                      : random_between(seed, low, high);
}

static void wild_settings_leave_the_output_finite_and_bounded(void **state)
{
    (void)state;
    static const char *const stages[][2] = {
        { "allpass1", "freq=100" }, { "allpass2", "freq=100" },          { "delay", "time=1" },
        { "phaser", "" },           { "schroeder", "time=1 g=0.5" },     { "pole", "radius=0.5 freq=100" },
        { "diffuser", "" },         { "pulse", "time=1 g=0.5 angle=9" }, { "rotate", "angle=0" },
        { "pade", "time=1" },       { "bridged-t", "time=0.1" },
    };
    server_start(RATE, PERIOD);
    struct probe *p = take_open_probe();
    struct daemon *d = daemon_start("[daemon]\nglide = 5\n" WIRED);
    for (size_t i = 0; i < COUNT(stages); i++)
        apctl_ok(d, "add a/%s %s %s", stages[i][0], stages[i][0], stages[i][1]);
    daemon_settle(d);
    const int fd = daemon_socket(d);
    uint64_t seed = soaking() ? (uint64_t)getpid() : 1;
    print_message("seed %lu\n", (unsigned long)seed);
    double peak = 0;
    fill_with_noise(0.5);
    for (int round = 0; round < (soaking() ? 400 : 30); round++) {
        for (int i = 0; i < 8; i++) {
            const struct stage_type *type = stage_type_find(stages[random_below(&seed, COUNT(stages))][0]);
            const struct param *param =
                stage_param(type, random_below(&seed, (uint32_t)stage_n_params(type)));
            if (param_is_numeric(param))
                send_osc(fd, text_of("/ch/a/%s/%s", type->name, param->name), NULL, NULL,
                         wild_value(param, &seed));
        }
        peak = fmax(peak, peak_heard(p, RATE / 25));
    }
    close(fd);
    figure("wild settings: peak, dBFS", to_db(peak));
    /* The loudest that a formula allows here is the phaser's resonance, 1 / (1 - 0.999). */
    assert_at_most(peak, 1000);
    daemon_reload(d, WIRED "stage allpass2 = allpass2 freq=1000 q=2\n");
    daemon_settle(d);
    assert_near(cabs(take_response(p, 0, RATE, 900) - allpass2_at(900, 1000, 2, RATE)), 0, 1e-6);
}

/* A sanitizer reserves terabytes of addresses. */
#define CAP_ON_MEMORY (SANITIZED ? "--as=unlimited" : "--as=1000000000")

static double run_grid(struct probe *p, int n_channels)
{
    struct daemon *d = daemon_new(grid(n_channels, MAX_STAGES, "allpass2 freq=5000 q=0.5"));
    const double began = seconds_now();
    daemon_launch_under(d, (const char *[]){ "prlimit", CAP_ON_MEMORY, "--cpu=60", NULL }, NULL);
    daemon_settle(d);
    figure(text_of("%d x 64: from start to sound, s", n_channels), seconds_now() - began);
    const double kb = process_figure(d->pid, "RssAnon");
    figure(text_of("%d x 64: memory, MB", n_channels), kb / 1024);
    const char *last = text_of("c%d", n_channels - 1), *output;
    probe_wire(p, 0, last);
    assert_int_equal(apctl(d, &output, "add %s/extra allpass1 freq=100", last), 1);
    assert_contains(output, "64");
    apctl_ok(d, "set %s/s63/freq 700", last);
    daemon_settle(d);
    const double complex expected =
        cpow(allpass2_at(900, 5000, 0.5, RATE), 63) * allpass2_at(900, 700, 0.5, RATE);
    assert_near(cabs(take_response(p, 0, RATE, 900) - expected), 0, 1e-6);
    if (soaking()) {
        probe_start(p, NULL, NULL, 0);
        probe_wait_frames(p, 2 * RATE);
        figure(text_of("%d x 64: audio thread's load, %%", n_channels), status_number(d, "load"));
    }
    assert_int_equal(daemon_stop(d), 0);
    return kb;
}

static void the_largest_rig_runs_with_memory_in_proportion(void **state)
{
    (void)state;
    server_start(RATE, 1024);
    struct probe *p = take_open_probe();
    const double quarter = run_grid(p, MAX_CHANNELS / 4);
    assert_at_most(run_grid(p, MAX_CHANNELS), 4.4 * quarter);
}

static void assert_refused(const char *config, const char *cause)
{
    const struct daemon *d = daemon_new(config);
    const char *output;
    const double began = seconds_now();
    assert_int_equal(shell_run(&output, "timeout 30 prlimit %s --cpu=10 %s -c %s", CAP_ON_MEMORY,
                               built_program("allpassd"), d->config_path),
                     1);
    figure("refusal of a config past a limit, s", seconds_now() - began);
    assert_contains(output, "rig.conf");
    assert_contains(output, cause);
}

static void a_config_past_any_limit_is_refused(void **state)
{
    (void)state;
    assert_refused(grid(MAX_CHANNELS + 1, 1, "allpass1 freq=100"), "256");
    assert_refused(grid(1, MAX_STAGES + 1, "allpass1 freq=100"), "64");
    assert_refused(grid(1, 1, "delay time=10.001s"), "10000");
    assert_refused(grid(MAX_CHANNELS, MAX_STAGES, "delay time=10s"), "1 GB");
    assert_refused(text_of("#%*s\n", 4 << 20, ""), "4 MB");
    assert_refused("[channel a2345678901234567890123456789012]\n", "31");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        live_test(a_flood_leaves_memory_flat_and_the_last_value_heard),
        live_test(nan_infinity_and_denormals_never_reach_an_output_or_stay),
        live_test(wild_settings_leave_the_output_finite_and_bounded),
        live_test(the_largest_rig_runs_with_memory_in_proportion),
        live_test(a_config_past_any_limit_is_refused),
    };
    live_test_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
