/* tests/support/live.h: real processes for tests: a private JACK server, the daemon, apctl, and a JACK client
 * that plays and records. A helper that cannot do its job fails the test. Children die with the test.
 *
 *     int main(void) { live_test_init(); return cmocka_run_group_tests(tests, NULL, NULL); }
 *
 *     struct server *jack = server_start(48000, 256);
 *     struct daemon *d = daemon_start("[channel a]\nstage d = delay time=10smp\n");
 *     daemon_settle(d);
 *     struct probe *p = probe_open(1, 1);
 *     probe_wire(p, 0, "a");
 *     probe_run(p, in, out, frames);
 *     apctl_ok(d, "set a/d/time '20 smp'");
 *     live_test_teardown(NULL);
 *
 * The server is jackd's dummy driver in synchronous mode, or PipeWire if ALLPASS_TEST_SERVER=pipewire.
 * ALLPASS_TEST_ONLY='*reload*' picks tests by name.
 * ALLPASS_TEST_VERBOSE=1 prints each daemon's log at the teardown. ALLPASS_TEST_SHARED_SHM=1 does without
 * the mount namespace, as happens where there is no right to one. */
#pragma once

#include "tests/support/check.h"

#include <stdbool.h>
#include <sys/types.h>

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SANITIZED 1
#else
#define SANITIZED 0
#endif

/* First in main(), before any thread. Makes a scratch folder and, where allowed, a private /dev/shm. */
void live_test_init(void);
/* A cmocka teardown: closes every probe, and stops every daemon and server, that is still there. */
int live_test_teardown(void **state);
bool live_test_on_pipewire(void);
bool live_test_is_isolated(void); /* Whether it has a mount namespace of its own. */

/* Time and waiting. */
#define LIVE_TIMEOUT_S 30.0
double seconds_now(void);
void sleep_seconds(double seconds);
#define wait_until(condition)                                                                                \
    for (const double deadline_ = seconds_now() + LIVE_TIMEOUT_S; !(condition); sleep_seconds(0.01))         \
    require(seconds_now() < deadline_, "timed out waiting for %s", #condition)

/* Files. The scratch folder is removed at exit. Strings that these helpers return hold until 64 more have
 * been returned. */
const char *scratch_path(const char *name);
void file_put(const char *path, const char *text);
const char *file_text(const char *path);     /* "" if there is none. */
const char *built_program(const char *name); /* "apctl" in $ALLPASS_BUILD, or else in build/. */
__attribute__((format(printf, 1, 2))) const char *text_of(const char *format, ...);
size_t text_count(const char *text, const char *part);

/* Processes. argv ends in NULL; stdout and stderr are appended to log_path. */
pid_t process_start(const char *const *argv, const char *log_path);
int process_wait(pid_t pid); /* Its exit status, or 128 + the signal that ended it. */
bool process_is_running(pid_t pid);
double process_figure(pid_t pid, const char *key); /* From /proc/PID/status: "VmRSS" (kB), "Threads". */
/* Runs a shell command to its end. *output, if asked for, has its stdout and stderr. */
__attribute__((format(printf, 2, 3))) int shell_run(const char **output, const char *format, ...);

/* One server at a time. Clients find it through the environment, which live_test_init() has set. */
struct server {
    pid_t pid; /* 0 while it is down. */
    int rate_hz, period;
};

struct server *server_start(int rate_hz, int period); /* Returns once it takes clients. */
/* As in a show: realtime if allowed, and a client that is late makes an overrun. */
struct server *server_start_realtime(int rate_hz, int period);
/* Close every probe before these two: libjack deletes the clients of a dead server at the next open. */
void server_stop(struct server *s);
void server_kill(struct server *s); /* SIGKILL; server_start() brings it back under the same name. */
void server_freeze(struct server *s);
void server_thaw(void);
void server_set_period(struct server *s, int period);
void server_set_rate(struct server *s, int rate_hz); /* PipeWire only. */

struct daemon {
    pid_t pid; /* 0 while it is down. */
    int port;  /* On 127.0.0.1, for UDP and TCP. */
    char folder[200], config_path[256], log_path[256];
};

int free_port(void);
/* Writes the config into a new folder. `listen` is added, under [daemon] if the text opens with that line. */
struct daemon *daemon_new(const char *config);
void daemon_write_config(struct daemon *d, const char *config);
/* Starts `allpassd -c CONFIG` with more arguments (NULL, or ending in NULL), and waits until OSC answers. */
void daemon_launch(struct daemon *d, const char *const *args);
/* The same through a command that ends by executing its arguments, such as env or prlimit. */
void daemon_launch_under(struct daemon *d, const char *const *wrapper, const char *const *args);
struct daemon *daemon_start(const char *config);              /* daemon_new(), then daemon_launch(). */
int daemon_stop(struct daemon *d);                            /* SIGTERM; returns its exit status. */
void daemon_kill(struct daemon *d);                           /* SIGKILL. */
const char *daemon_status(struct daemon *d, const char *key); /* Its first value, or "". */
int daemon_socket(const struct daemon *d);                    /* UDP, and connected to it. */
bool daemon_says(struct daemon *d, const char *key, const char *value);
/* Rewrites the config, sends SIGHUP, and waits until the daemon has taken or refused it. */
void daemon_reload(struct daemon *d, const char *config);
/* Waits until JACK is connected, the ports are there, and every design and glide has ended. */
void daemon_settle(struct daemon *d);

/* Runs `apctl -H 127.0.0.1:PORT` with these shell words, and returns its exit status. */
__attribute__((format(printf, 3, 4))) int apctl(struct daemon *d, const char **output, const char *format,
                                                ...);
/* The same where it must succeed; returns its output. */
__attribute__((format(printf, 2, 3))) const char *apctl_ok(struct daemon *d, const char *format, ...);

/* Two JACK clients, one before the daemon and one after it, so that the graph has no loop and a frame is
 * recorded in the period in which it is played. Ports: player:out_0 ... and recorder:in_0 ... */
struct probe;

struct probe *probe_open(size_t n_play, size_t n_record);
void probe_close(struct probe *p);
void probe_connect(struct probe *p, const char *from, const char *to); /* Waits for both ports. */
void probe_disconnect(struct probe *p, const char *from, const char *to);
void probe_add_input(struct probe *p, const char *name); /* To the recorder, which ignores its sound. */
bool probe_has_port(struct probe *p, const char *port);
bool probe_is_connected(struct probe *p, const char *from, const char *to);
/* player:out_INDEX to allpassd:CHANNEL_in, and allpassd:CHANNEL_out to recorder:in_INDEX. */
void probe_wire(struct probe *p, size_t index, const char *channel);

/* Plays play[i][0 .. frames), and records the same frames; silence follows. Either array may be NULL. Both
 * are borrowed until probe_wait() or probe_stop() returns. */
void probe_start(struct probe *p, const float *const *play, float *const *record, size_t frames);
/* The same, but it plays the first `loop` frames over and over, also after the recording is full. */
void probe_start_loop(struct probe *p, const float *const *play, size_t loop, float *const *record,
                      size_t frames);
size_t probe_position(const struct probe *p); /* Frames since the start. */
/* Whether a period has been lost since the start. Only a synchronous jackd waits for a late client. */
bool probe_had_dropout(const struct probe *p);
/* Borrows an open /proc/PID/task/TID/schedstat, or -1, to follow that thread's CPU time in each period. Once
 * stopped, probe_cpu_within() gives the seconds that a share of the periods, up to 1, stayed within. */
void probe_watch_thread(struct probe *p, int schedstat_fd);
double probe_cpu_within(const struct probe *p, double share);
/* The longest time, since the start, that the clients between player and recorder took over a period. */
double probe_longest_gap(const struct probe *p);
void probe_wait_frames(struct probe *p, size_t frames); /* Until that many more have passed. */
void probe_wait(struct probe *p);                       /* Until the recording is full; then stops. */
size_t probe_stop(struct probe *p);                     /* Returns how many frames were recorded. */
void probe_run(struct probe *p, const float *const *play, float *const *record, size_t frames);
