/* The scratch folder, files and child processes of a live test. */
#include "tests/support/live/private.h"

#include "daemon/clock.h"
#include "dsp/base.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* Short, since sockets live in it. */
static char scratch[] = "/tmp/allpass-XXXXXX";

static int remove_entry(const char *path, const struct stat *info, int kind, struct FTW *place)
{
    (void)info, (void)kind, (void)place;
    remove(path);
    return 0;
}

static void clean_up(void)
{
    live_test_teardown(NULL);
    nftw(scratch, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

void live_test_init(void)
{
    if (live_test_on_pipewire() && !getenv("ALLPASS_UNDER_PW_JACK")) {
        setenv("ALLPASS_UNDER_PW_JACK", "1", 1);
        execlp("pw-jack", "pw-jack", program_invocation_name, NULL);
        fail_msg("cannot run pw-jack: %s", strerror(errno));
    }
    require(mkdtemp(scratch), "cannot make %s: %s", scratch, strerror(errno));
    setvbuf(stdout, NULL, _IOLBF, 0);
    signal(SIGPIPE, SIG_IGN);
    unsetenv("NOTIFY_SOCKET");
    unsetenv("JOURNAL_STREAM");
    cmocka_set_test_filter(getenv("ALLPASS_TEST_ONLY"));
    server_prepare();
    atexit(clean_up);
}

int live_test_teardown(void **state)
{
    (void)state;
    server_thaw();
    daemon_teardown();
    probe_teardown();
    server_teardown();
    return 0;
}

bool live_test_on_pipewire(void)
{
    const char *server = getenv("ALLPASS_TEST_SERVER");
    return server && !strcmp(server, "pipewire");
}

double seconds_now(void)
{
    return clock_now();
}

void sleep_seconds(double seconds)
{
    struct timespec t = { (time_t)seconds, (long)(1e9 * (seconds - floor(seconds))) };
    while (nanosleep(&t, &t) && errno == EINTR)
        continue;
}

const char *keep_text(char *text)
{
    static char *kept[64];
    static size_t n;
    require(text, "out of memory");
    free(kept[n % COUNT(kept)]);
    return kept[n++ % COUNT(kept)] = text;
}

const char *text_of(const char *format, ...)
{
    char *text;
    va_list args;
    va_start(args, format);
    const int length = vasprintf(&text, format, args);
    va_end(args);
    return keep_text(length < 0 ? NULL : text);
}

const char *scratch_path(const char *name)
{
    return text_of("%s/%s", scratch, name);
}

const char *built_program(const char *name)
{
    const char *build = getenv("ALLPASS_BUILD");
    return text_of("%s/%s", build ? build : "build", name);
}

void file_put(const char *path, const char *text)
{
    FILE *f = fopen(path, "we");
    require(f && fputs(text, f) >= 0 && !fclose(f), "cannot write %s: %s", path, strerror(errno));
}

static const char *read_to_end(FILE *f)
{
    char *text = NULL, chunk[4096];
    size_t size;
    FILE *out = open_memstream(&text, &size);
    require(out, "out of memory");
    for (size_t n; (n = fread(chunk, 1, sizeof chunk, f));)
        fwrite(chunk, 1, n, out);
    fclose(out);
    return keep_text(text);
}

const char *file_text(const char *path)
{
    FILE *f = fopen(path, "re");
    if (!f)
        return "";
    const char *text = read_to_end(f);
    fclose(f);
    return text;
}

size_t text_count(const char *text, const char *part)
{
    size_t n = 0;
    for (const char *at = text; (at = strstr(at, part)); at += strlen(part))
        n++;
    return n;
}

pid_t process_start(const char *const *argv, const char *log_path)
{
    const int log = open(log_path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644);
    require(log >= 0, "cannot write %s: %s", log_path, strerror(errno));
    const pid_t parent = getpid(), pid = fork();
    require(pid >= 0, "cannot fork: %s", strerror(errno));
    if (pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        signal(SIGPIPE, SIG_DFL);
        dup2(log, STDOUT_FILENO);
        dup2(log, STDERR_FILENO);
        close_range(STDERR_FILENO + 1, ~0U, 0); /* A server must see our own clients' sockets close. */
        if (getppid() == parent)
            execvp(argv[0], (char *const *)argv);
        _exit(127);
    }
    close(log);
    return pid;
}

static int exit_status(int status)
{
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int process_wait(pid_t pid)
{
    int status = 0;
    wait_until(waitpid(pid, &status, WNOHANG) == pid);
    return exit_status(status);
}

bool process_is_running(pid_t pid)
{
    siginfo_t info = { 0 };
    return !waitid(P_PID, (id_t)pid, &info, WEXITED | WNOHANG | WNOWAIT) && !info.si_pid;
}

double process_figure(pid_t pid, const char *key)
{
    const char *line = strstr(file_text(text_of("/proc/%d/status", pid)), text_of("\n%s:", key));
    require(line, "process %d has no %s", pid, key);
    return strtod(strchr(line, ':') + 1, NULL);
}

void process_end(pid_t *pid, int signal)
{
    if (!*pid)
        return;
    kill(*pid, signal);
    kill(*pid, SIGCONT);
    for (const double deadline = seconds_now() + 10; !waitpid(*pid, NULL, WNOHANG); sleep_seconds(0.005))
        if (seconds_now() > deadline)
            kill(*pid, SIGKILL);
    *pid = 0;
}

int shell_run(const char **output, const char *format, ...)
{
    char *command;
    va_list args;
    va_start(args, format);
    const int length = vasprintf(&command, format, args);
    va_end(args);
    require(length >= 0, "out of memory");
    FILE *pipe = popen(text_of("exec 2>&1; %s", command), "re");
    free(command);
    require(pipe, "cannot start a shell: %s", strerror(errno));
    const char *text = read_to_end(pipe);
    if (output)
        *output = text;
    return exit_status(pclose(pipe));
}
