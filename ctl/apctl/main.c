/* ctl/apctl/main.c: apctl's command line. It is not read with getopt, to which a value such as -3dB would be
 * an option. */
#include "ctl/apctl/commands.h"
#include "ctl/apctl/target.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name;
    bool takes_value;
} options[N_OPTIONS] = {
    [OPTION_AS] = { "--as", true }, [OPTION_TIME] = { "--time", true }, [OPTION_DRY_RUN] = { "--dry-run" },
    [OPTION_ONCE] = { "--once" },   [OPTION_FOLLOW] = { "--follow" },
};

static _Noreturn void print_help(void)
{
    puts("Usage: apctl [-H HOST:PORT] COMMAND ...\n"
         "Controls a running allpassd over OSC.\n\n"
         "Commands:");
    for (const struct command *c = commands; c->name; c++)
        printf("  %-7s %-29s %s\n", c->name, c->usage, c->help);
    puts("\nOptions:\n"
         "  -H, --host HOST:PORT  the daemon (default: $ALLPASS_HOST, or " DEFAULT_HOST ":" DEFAULT_PORT ")\n"
         "  -h, --help            show this text\n"
         "      --version         show the version\n\n"
         "A PATH is CHANNEL/KEY or CHANNEL/STAGE/PARAMETER, and may be an OSC pattern:\n"
         "  apctl set left/wait/time 3.4m left/gain -3\n"
         "  apctl set '*/mute' yes\n\n"
         "Exit status: 0 done, 1 refused, 2 usage, 3 no answer.");
    exit(EXIT_DONE);
}

__attribute__((format(printf, 1, 2))) static _Noreturn void usage_error(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    fputs("apctl: ", stderr);
    vfprintf(stderr, format, args);
    fputs("\nTry \"apctl --help\".\n", stderr);
    va_end(args);
    exit(EXIT_USAGE);
}

/* If the word at *cursor is the option `name`, returns its value, and moves to the last word of the two. */
static char *option_value(char ***cursor, const char *name)
{
    char *word = **cursor;
    const size_t length = strlen(name);
    if (strncmp(word, name, length) != 0)
        return NULL;
    if (word[length])
        return word[length] == '=' ? word + length + 1 : name[1] != '-' ? word + length : NULL;
    if (!*++*cursor)
        usage_error("%s needs a value", name);
    return **cursor;
}

static bool read_general_option(char ***cursor, const char **target)
{
    if (!strcmp(**cursor, "--help") || !strcmp(**cursor, "-h"))
        print_help();
    if (!strcmp(**cursor, "--version")) {
        puts("apctl " ALLPASS_VERSION);
        exit(EXIT_DONE);
    }
    const char *host = option_value(cursor, "-H");
    if (!host)
        host = option_value(cursor, "--host");
    if (host)
        *target = host;
    return host != NULL;
}

static void read_command_option(char ***cursor, struct invocation *call)
{
    for (unsigned i = 0; call->command && i < N_OPTIONS; i++) {
        if (!(call->command->options & 1U << i))
            continue;
        char *value = options[i].takes_value               ? option_value(cursor, options[i].name)
                      : !strcmp(**cursor, options[i].name) ? **cursor
                                                           : NULL;
        if (value) {
            call->options[i] = value;
            return;
        }
    }
    usage_error("unknown option \"%s\"", **cursor);
}

static const struct command *find_command(const char *name)
{
    for (const struct command *c = commands; c->name; c++)
        if (!strcmp(c->name, name))
            return c;
    usage_error("unknown command \"%s\"", name);
}

/* A negative number is no option, and neither is whatever stands where `set` takes a value. */
static bool is_option(const char *word, const struct invocation *call)
{
    const bool is_value = call->command && call->command->in_pairs && call->n_words % 2;
    return word[0] == '-' && !is_value && !strchr("0123456789.,", word[1]);
}

/* Gathers the words at the front of argv, which it has already read. */
static struct invocation read_arguments(char **argv, const char **target)
{
    struct invocation call = { .words = argv };
    bool options_ended = false;
    for (char **cursor = argv + 1; *cursor; cursor++) {
        if (!options_ended && !strcmp(*cursor, "--")) {
            options_ended = true;
        } else if (!options_ended && is_option(*cursor, &call)) {
            if (!read_general_option(&cursor, target))
                read_command_option(&cursor, &call);
        } else if (call.command) {
            call.words[call.n_words++] = *cursor;
        } else {
            call.command = find_command(*cursor);
        }
    }
    const struct command *c = call.command;
    if (!c)
        usage_error("no command given");
    if (call.n_words < c->min_words || call.n_words > c->max_words || (c->in_pairs && call.n_words % 2))
        usage_error("usage: apctl %s%s%s", c->name, *c->usage ? " " : "", c->usage);
    return call;
}

int main(int argc, char **argv)
{
    if (argc < 1)
        return EXIT_USAGE;
    const char *target = getenv("ALLPASS_HOST");
    const struct invocation call = read_arguments(argv, &target);
    enum exit_status status;
    struct client *c = client_new(target && *target ? target : DEFAULT_HOST ":" DEFAULT_PORT, &status);
    if (!c)
        return (int)status;
    status = call.command->run(c, &call);
    client_free(c);
    if (fflush(stdout) || ferror(stdout)) {
        fprintf(stderr, "apctl: cannot write the output: %s\n", strerror(errno));
        return EXIT_REFUSED;
    }
    return (int)status;
}
