/* ctl/apctl/commands.c: values travel as the user typed them, and reports come back as text, so that units,
 * ranges and stage types are known to the daemon alone. */
#include "ctl/apctl/commands.h"

#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define WATCH_RENEWAL_S 1.0
#define METER_INTERVAL_S 0.1
/* The daemon measures a correlation only while someone asks for it. */
#define METER_WARM_UP_S 0.5

static enum exit_status ask(struct client *c, const char *address, char *const *words, int n, FILE *out)
{
    client_begin(c);
    client_add_strings(c, address, words, n);
    return client_finish(c, out);
}

static enum exit_status run_plain(struct client *c, const struct invocation *call)
{
    return ask(c, call->command->address, call->words, call->n_words, stdout);
}

/* A path may also be given as its whole address. */
static void add_path(struct client *c, const char *path, char *const *value, int n_values)
{
    const size_t skip = !strncmp(path, "/ch/", 4) ? 4 : path[0] == '/';
    char *address;
    if (asprintf(&address, "/ch/%s", path + skip) < 0)
        address = NULL;
    client_add_strings(c, checked(address), value, n_values);
    free(address);
}

static enum exit_status run_get(struct client *c, const struct invocation *call)
{
    client_begin(c);
    add_path(c, call->words[0], NULL, 0);
    return client_finish(c, stdout);
}

static enum exit_status run_set(struct client *c, const struct invocation *call)
{
    client_begin(c);
    for (int i = 0; i < call->n_words; i += 2)
        add_path(c, call->words[i], &call->words[i + 1], 1);
    return client_finish(c, stdout);
}

static enum exit_status run_load(struct client *c, const struct invocation *call)
{
    lo_message m = checked(lo_message_new());
    lo_message_add_string(m, call->words[0]);
    for (char *rest = call->options[OPTION_AS]; rest;) {
        char *name = strsep(&rest, ",");
        name += strspn(name, " ");
        lo_message_add_string(m, name);
    }
    client_begin(c);
    client_add(c, call->command->address, m);
    return client_finish(c, stdout);
}

static enum exit_status run_align(struct client *c, const struct invocation *call)
{
    lo_message m = checked(lo_message_new());
    lo_message_add_string(m, call->words[0]);
    lo_message_add_string(m, call->words[1]);
    lo_message_add_string(m, call->options[OPTION_TIME] ? call->options[OPTION_TIME] : "");
    lo_message_add_int32(m, call->options[OPTION_DRY_RUN] != NULL);
    client_begin(c);
    client_add(c, call->command->address, m);
    return client_finish(c, stdout);
}

static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    (void)number;
    interrupted = 1;
}

/* A second signal is not caught, for when the daemon has stopped answering. */
static void stop_on_signals(void)
{
    const struct sigaction action = { .sa_handler = on_signal, .sa_flags = (int)SA_RESETHAND };
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

static bool keep_following(enum exit_status status)
{
    return status == EXIT_DONE && !interrupted && !ferror(stdout);
}

static enum exit_status run_watch(struct client *c, const struct invocation *call)
{
    stop_on_signals();
    enum exit_status status = run_plain(c, call);
    while (keep_following(status)) {
        client_wait(c, WATCH_RENEWAL_S);
        status = interrupted ? ask(c, "/unsubscribe", NULL, 0, NULL) : run_plain(c, call);
    }
    return status;
}

static enum exit_status run_meter(struct client *c, const struct invocation *call)
{
    const bool terminal = isatty(STDOUT_FILENO);
    enum exit_status status = ask(c, call->command->address, call->words, call->n_words, NULL);
    if (status != EXIT_DONE)
        return status;
    if (call->options[OPTION_ONCE] || !(terminal || call->options[OPTION_FOLLOW])) {
        client_wait(c, METER_WARM_UP_S);
        return run_plain(c, call);
    }
    stop_on_signals();
    while (keep_following(status)) {
        char *text;
        size_t size;
        FILE *reading = checked(open_memstream(&text, &size));
        status = ask(c, call->command->address, call->words, call->n_words, reading);
        fclose(reading);
        if (status == EXIT_DONE)
            printf(terminal ? "\033[H\033[J%s" : "%s\n", text);
        free(text);
        fflush(stdout);
        client_wait(c, METER_INTERVAL_S);
    }
    return status;
}

const struct command commands[] = {
    { "status", "", "JACK, rate, block, xruns, load and more", "/status", run_plain },
    { "list", "[CHANNEL]", "the rig as a table", "/rig/list", run_plain, 0, 1 },
    { "dump", "", "the rig as a config file", "/rig/dump", run_plain },
    { "get", "PATH", "print a value, in bare units", NULL, run_get, 1, 1 },
    { "set", "PATH VALUE [PATH VALUE ...]", "change values, all on the same sample", NULL, run_set, 2,
      INT_MAX, .in_pairs = true },
    { "add", "CHANNEL/STAGE TYPE [k=v ...]", "append a stage to a running chain", "/stage/add", run_plain, 2,
      INT_MAX },
    { "remove", "CHANNEL/STAGE", "take a stage out", "/stage/remove", run_plain, 1, 1 },
    { "load", "NAME [--as A,B]", "load a preset, onto these channels", "/preset/load", run_load, 1, 1,
      .options = 1U << OPTION_AS },
    { "save", "NAME", "save the rig as a preset", "/preset/save", run_plain, 1, 1 },
    { "presets", "", "the names of the presets", "/preset/list", run_plain },
    { "watch", "", "follow changes, by anyone", "/watch", run_watch },
    { "meter", "[A B] [--once] [--follow]", "levels, clipping, correlation and tracking", "/meter", run_meter,
      0, 2, .in_pairs = true, .options = 1U << OPTION_ONCE | 1U << OPTION_FOLLOW },
    { "align", "A B [--time T] [--dry-run]", "listen to two inputs, then align the outputs", "/align",
      run_align, 2, 2, .options = 1U << OPTION_TIME | 1U << OPTION_DRY_RUN },
    { "paths", "[CHANNEL]", "every path that get and set take", "/rig/paths", run_plain, 0, 1 },
    { "types", "", "the stage types and their parameters", "/stage/types", run_plain },
    { 0 },
};
