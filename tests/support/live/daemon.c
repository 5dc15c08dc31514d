/* The daemon and apctl, as a test runs them. */
#include "tests/support/live/private.h"

#include <lo/lo.h>
#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_DAEMONS = 64, MAX_ARGS = 16, FIRST_PORT = 10000, N_PORTS = 22000 };

static struct daemon daemons[MAX_DAEMONS];
static size_t n_daemons;

static bool can_bind(int type, int port)
{
    const struct sockaddr_in address = { AF_INET, htons((uint16_t)port), { htonl(INADDR_LOOPBACK) } };
    const int fd = socket(AF_INET, type, 0);
    const bool ok = !bind(fd, (const struct sockaddr *)&address, sizeof address);
    close(fd);
    return ok;
}

/* From below the range that the kernel hands out, so that no client takes it before the daemon does. */
int free_port(void)
{
    static unsigned turn;
    for (int tries = 0; tries < 1000; tries++) {
        const int port = FIRST_PORT + (int)(((unsigned)getpid() * 101 + turn++) % N_PORTS);
        if (can_bind(SOCK_DGRAM, port) && can_bind(SOCK_STREAM, port))
            return port;
    }
    fail_msg("no free port on 127.0.0.1");
    return 0;
}

struct daemon *daemon_new(const char *config)
{
    static unsigned n_folders;
    require(n_daemons < MAX_DAEMONS, "too many daemons without a teardown");
    struct daemon *d = &daemons[n_daemons++];
    *d = (struct daemon){ .port = free_port() };
    const char *folder = scratch_path(text_of("daemon%u", n_folders++));
    snprintf(d->folder, sizeof d->folder, "%s", folder);
    snprintf(d->config_path, sizeof d->config_path, "%s/rig.conf", folder);
    snprintf(d->log_path, sizeof d->log_path, "%s/log", folder);
    require(!mkdir(d->folder, 0755), "cannot make %s", d->folder);
    daemon_write_config(d, config);
    return d;
}

void daemon_write_config(struct daemon *d, const char *config)
{
    static const char section[] = "[daemon]\n";
    if (!strncmp(config, section, strlen(section)))
        config += strlen(section);
    file_put(d->config_path, text_of("%slisten = 127.0.0.1:%d\n%s", section, d->port, config));
}

void daemon_launch_under(struct daemon *d, const char *const *wrapper, const char *const *args)
{
    const char *argv[2 * MAX_ARGS + 4] = { 0 };
    size_t n = 0;
    for (size_t i = 0; wrapper && wrapper[i] && i < MAX_ARGS; i++)
        argv[n++] = wrapper[i];
    argv[n++] = built_program("allpassd");
    argv[n++] = "-c";
    argv[n++] = d->config_path;
    for (size_t i = 0; args && args[i] && i < MAX_ARGS; i++)
        argv[n++] = args[i];
    d->pid = process_start(argv, d->log_path);
    wait_until(*daemon_status(d, "jack"));
}

void daemon_launch(struct daemon *d, const char *const *args)
{
    daemon_launch_under(d, NULL, args);
}

struct daemon *daemon_start(const char *config)
{
    struct daemon *d = daemon_new(config);
    daemon_launch(d, NULL);
    return d;
}

int daemon_stop(struct daemon *d)
{
    require(d->pid && !kill(d->pid, SIGTERM), "the daemon is not running");
    const int status = process_wait(d->pid);
    d->pid = 0;
    if (status)
        print_error("the daemon exited with %d:\n%s", status, file_text(d->log_path));
    return status;
}

void daemon_kill(struct daemon *d)
{
    process_end(&d->pid, SIGKILL);
}

int daemon_socket(const struct daemon *d)
{
    const struct sockaddr_in to = { AF_INET, htons((uint16_t)d->port), { htonl(INADDR_LOOPBACK) } };
    const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    require(!connect(fd, (const struct sockaddr *)&to, sizeof to), "cannot make a socket");
    return fd;
}

/* Waiting asks a hundred times a second, which is too often to start apctl, unless the answer has pages. */
static const char *ask_status(struct daemon *d)
{
    static int32_t id;
    char packet[2048];
    size_t size = sizeof packet;
    lo_bundle question = lo_bundle_new(LO_TT_IMMEDIATE);
    lo_message request = lo_message_new();
    lo_message_add_int32(request, ++id);
    lo_bundle_add_message(question, "/request", request);
    lo_bundle_add_message(question, "/status", lo_message_new());
    lo_bundle_serialise(question, packet, &size);
    lo_bundle_free_recursive(question);

    const int fd = daemon_socket(d);
    int tries = 0;
    do
        send(fd, packet, size, 0);
    while (!poll(&(struct pollfd){ fd, POLLIN }, 1, 500) && ++tries < 20);
    const ssize_t got = recv(fd, packet, sizeof packet, MSG_DONTWAIT);
    close(fd);
    if (got <= 0)
        return "";
    const char *text = NULL;
    lo_message answer = lo_message_deserialise(packet, (size_t)got, NULL);
    if (answer && !strcmp(lo_message_get_types(answer), "iiis")) {
        lo_arg **args = lo_message_get_argv(answer);
        int32_t whole;
        memcpy(&whole, (const char *)args[1], sizeof whole);
        text = strlen((const char *)args[3]) == (size_t)whole ? text_of("%s", (const char *)args[3]) : NULL;
    }
    if (answer)
        lo_message_free(answer);
    return text || !apctl(d, &text, "status") ? text : "";
}

const char *daemon_status(struct daemon *d, const char *key)
{
    if (d->pid && !process_is_running(d->pid)) {
        fputs(file_text(d->log_path), stderr);
        fail_msg("the daemon has exited");
    }
    const char *line = strstr(text_of("\n%s", ask_status(d)), text_of("\n%s ", key));
    if (!line)
        return "";
    line += 1 + strlen(key);
    line += strspn(line, " ");
    return keep_text(strndup(line, strcspn(line, "\n")));
}

bool daemon_says(struct daemon *d, const char *key, const char *value)
{
    return !strcmp(daemon_status(d, key), value);
}

void daemon_settle(struct daemon *d)
{
    for (const double deadline = seconds_now() + LIVE_TIMEOUT_S; !daemon_says(d, "settled", "yes");
         sleep_seconds(0.005))
        require(seconds_now() < deadline, "it never settled:\n%s\n%s", ask_status(d), file_text(d->log_path));
}

void daemon_reload(struct daemon *d, const char *config)
{
    const long before = strtol(daemon_status(d, "reloads"), NULL, 10);
    daemon_write_config(d, config);
    require(d->pid && !kill(d->pid, SIGHUP), "the daemon is not running");
    wait_until(strtol(daemon_status(d, "reloads"), NULL, 10) > before);
}

static int run_apctl(struct daemon *d, const char **output, const char *format, va_list args)
{
    char *words;
    require(vasprintf(&words, format, args) >= 0, "out of memory");
    return shell_run(output, "exec '%s' -H 127.0.0.1:%d %s", built_program("apctl"), d->port,
                     keep_text(words));
}

int apctl(struct daemon *d, const char **output, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    const int status = run_apctl(d, output, format, args);
    va_end(args);
    return status;
}

const char *apctl_ok(struct daemon *d, const char *format, ...)
{
    const char *output;
    va_list args;
    va_start(args, format);
    const int status = run_apctl(d, &output, format, args);
    va_end(args);
    require(status == 0, "apctl %s exited with %d: %s", format, status, output);
    return output;
}

/* A sanitizer's report would otherwise go unseen in the daemon's log. */
void daemon_teardown(void)
{
    bool clean = true;
    while (n_daemons) {
        struct daemon *d = &daemons[--n_daemons];
        process_end(&d->pid, SIGTERM);
        const char *log = file_text(d->log_path);
        const bool reported = strstr(log, "Sanitizer") || strstr(log, "runtime error");
        if (reported || getenv("ALLPASS_TEST_VERBOSE"))
            fputs(log, stderr);
        clean = clean && !reported;
    }
    require(clean, "a sanitizer found a fault in the daemon");
}
