/* A private JACK server: jackd's dummy driver, or a headless PipeWire. */
#include "tests/support/live/private.h"

#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <unistd.h>

enum { SHARED_NAMES = 4 };

static struct server the_server;
static char server_name[64];
static bool isolated;
/* Shows that the server is up. It stays open, since closing a JACK2 client just as another joins can
 * deadlock. */
static jack_client_t *first_client;

static bool put_quietly(const char *path, const char *text)
{
    const int fd = open(path, O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    const bool ok = write(fd, text, strlen(text)) > 0;
    close(fd);
    return ok;
}

static bool enter_mount_namespace(void)
{
    const unsigned uid = getuid(), gid = getgid();
    if (!unshare(CLONE_NEWNS))
        return true;
    return !unshare(CLONE_NEWUSER | CLONE_NEWNS) && put_quietly("/proc/self/setgroups", "deny") &&
           put_quietly("/proc/self/uid_map", text_of("%u %u 1", uid, uid)) &&
           put_quietly("/proc/self/gid_map", text_of("%u %u 1", gid, gid));
}

/* JACK's registry, in /dev/shm, holds 8 names, and a killed server keeps its place until the name is used
 * again. So a test gets a /dev/shm of its own, or else takes its turn with one of a few names. */
static bool isolate(void)
{
    return !getenv("ALLPASS_TEST_SHARED_SHM") && enter_mount_namespace() &&
           !mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) &&
           !mount("tmpfs", "/dev/shm", "tmpfs", 0, NULL);
}

static void take_shared_name(void)
{
    for (int turn = 0;; turn++) {
        snprintf(server_name, sizeof server_name, "allpass-test-%u-%d", getuid(), turn % SHARED_NAMES);
        const int lock = open(text_of("/tmp/%s.lock", server_name), O_RDONLY | O_CREAT | O_CLOEXEC, 0600);
        require(lock >= 0, "cannot make a lock for %s", server_name);
        if (!flock(lock, LOCK_EX | LOCK_NB))
            return; /* Held until this process ends. */
        close(lock);
        sleep_seconds(0.05);
    }
}

static void say_nothing(const char *message)
{
    (void)message;
}

bool live_test_is_isolated(void)
{
    return isolated;
}

void server_prepare(void)
{
    isolated = isolate();
    if (isolated)
        snprintf(server_name, sizeof server_name, "allpass-test-%d", getpid());
    else
        take_shared_name();
    setenv("JACK_DEFAULT_SERVER", server_name, 1);
    setenv("JACK_NO_START_SERVER", "1", 1);
    setenv("JACK_NO_AUDIO_RESERVATION", "1", 1);
    /* Also where jackd is wanted, lest a libjack that is PipeWire's should find the user's own server. */
    setenv("PIPEWIRE_RUNTIME_DIR", scratch_path(""), 1);
    unsetenv("PIPEWIRE_REMOTE");
    if (live_test_on_pipewire()) {
        setenv("XDG_RUNTIME_DIR", scratch_path(""), 1);
        setenv("DBUS_SESSION_BUS_ADDRESS", "disabled:", 1);
        setenv("DBUS_SYSTEM_BUS_ADDRESS", "disabled:", 1);
    }
    jack_set_error_function(say_nothing);
    jack_set_info_function(say_nothing);
}

static pid_t start_pipewire(int rate_hz, int period)
{
    const char *config = scratch_path("pipewire.conf");
    file_put(
        config,
        text_of("context.properties = { core.daemon = true core.name = pipewire-0 support.dbus = false\n"
                "  default.clock.rate = %d default.clock.allowed-rates = [ %d 44100 48000 96000 ]\n"
                "  default.clock.quantum = %d default.clock.min-quantum = 16\n"
                "  default.clock.max-quantum = 8192 }\n"
                "context.spa-libs = { support.* = support/libspa-support }\n"
                "context.modules = [ { name = libpipewire-module-rt flags = [ ifexists nofail ] }\n"
                "  { name = libpipewire-module-protocol-native } { name = libpipewire-module-access }\n"
                "  { name = libpipewire-module-metadata } { name = libpipewire-module-spa-node-factory }\n"
                "  { name = libpipewire-module-client-node } { name = libpipewire-module-link-factory } ]\n"
                "context.objects = [ { factory = spa-node-factory args = {\n"
                "  factory.name = support.node.driver node.name = Dummy-Driver\n"
                "  node.group = pipewire.dummy priority.driver = 20000 } } ]\n",
                rate_hz, rate_hz, period));
    return process_start((const char *[]){ "pipewire", "-c", config, NULL }, scratch_path("server.log"));
}

/* In synchronous mode the server waits for its clients, for ten times -t, so a busy machine loses no period.
 */
static pid_t start_jackd(int rate_hz, int period, bool realtime)
{
    const char *argv[] = { "jackd",
                           "-n",
                           server_name,
                           realtime ? "-R" : "-r",
                           realtime ? "-P70" : "-S",
                           "-t",
                           "200",
                           "-p",
                           "1024",
                           "-d",
                           "dummy",
                           "-r",
                           text_of("%d", rate_hz),
                           "-p",
                           text_of("%d", period),
                           NULL };
    return process_start(argv, scratch_path("server.log"));
}

/* As in the daemon: see on_server_gone_with_reason(). */
static void end_uncancelled(jack_status_t status, const char *reason, void *arg)
{
    (void)status, (void)reason, (void)arg;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
}

jack_client_t *server_join(const char *name)
{
    jack_client_t *client;
    jack_status_t status;
    for (const double deadline = seconds_now() + LIVE_TIMEOUT_S;
         !(client = jack_client_open(name, JackNoStartServer, &status)); sleep_seconds(0.02))
        require(seconds_now() < deadline && (!the_server.pid || process_is_running(the_server.pid)),
                "no JACK server:\n%s", file_text(scratch_path("server.log")));
    jack_on_info_shutdown(client, end_uncancelled, NULL);
    return client;
}

static struct server *start(int rate_hz, int period, bool realtime)
{
    require(!the_server.pid, "a server is running already");
    const pid_t pid =
        live_test_on_pipewire() ? start_pipewire(rate_hz, period) : start_jackd(rate_hz, period, realtime);
    the_server = (struct server){ pid, rate_hz, period };
    first_client = server_join("first");
    if (live_test_on_pipewire())
        server_set_period(&the_server, period);
    return &the_server;
}

struct server *server_start(int rate_hz, int period)
{
    return start(rate_hz, period, false);
}

struct server *server_start_realtime(int rate_hz, int period)
{
    return start(rate_hz, period, true);
}

void server_close_client(void)
{
    if (first_client)
        jack_client_close(first_client);
    first_client = NULL;
}

/* Our client goes last, when no news of others can reach it. */
static void end(struct server *s, int signal_number)
{
    process_end(&s->pid, signal_number);
    server_close_client();
}

void server_stop(struct server *s)
{
    end(s, SIGTERM);
}

void server_kill(struct server *s)
{
    end(s, SIGKILL);
}

void server_freeze(struct server *s)
{
    require(s->pid && !kill(s->pid, SIGSTOP), "no server to freeze");
}

void server_thaw(void)
{
    if (the_server.pid)
        kill(the_server.pid, SIGCONT);
}

static void force_pipewire(const char *what, int value)
{
    const char *output;
    require(!shell_run(&output, "timeout 20 pw-metadata -n settings 0 clock.force-%s %d", what, value), "%s",
            output);
}

void server_set_period(struct server *s, int period)
{
    s->period = period;
    if (live_test_on_pipewire()) {
        force_pipewire("quantum", period);
        return;
    }
    if (!first_client)
        first_client = server_join("first");
    const int failed = jack_set_buffer_size(first_client, (jack_nframes_t)period);
    require(!failed, "the server refused a period of %d", period);
}

void server_set_rate(struct server *s, int rate_hz)
{
    require(live_test_on_pipewire(), "jackd cannot change its rate while it runs");
    s->rate_hz = rate_hz;
    force_pipewire("rate", rate_hz);
}

void server_teardown(void)
{
    server_stop(&the_server);
}
