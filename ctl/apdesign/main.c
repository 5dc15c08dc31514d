/* apdesign: offline work with the daemon's own engine. This file only picks the command. */
#include "ctl/apdesign/commands.h"
#include "ctl/apdesign/options.h"
#include "dsp/suggest.h"

#include <errno.h>
#include <signal.h>
#include <string.h>

static const struct command {
    const char *name, *help;
    int (*run)(int argc, char **argv);
} commands[] = {
    { "render", "Run a sound file through a rig", render_main },
    { "response", "Show the level, phase and group delay of a rig", response_main },
    { "minphase", "Make a filter minimum phase, and print the allpass taken out", minphase_main },
    { "import", "Make a preset from another tool's filter file", import_main },
    { "export", "Write a rig in another tool's format", export_main },
    { "align", "Bring two feeds or two loudspeakers into phase", align_main },
    { "touchosc", "Write a TouchOSC layout for a rig", touchosc_main },
};

static void print_help(FILE *out)
{
    fputs("usage: apdesign COMMAND ...\n\nDesigns and tries out allpassd rigs, with no JACK server.\n\n",
          out);
    for (size_t i = 0; i < COUNT(commands); i++)
        fprintf(out, "  %-10s %s\n", commands[i].name, commands[i].help);
    fputs("\n`apdesign COMMAND --help` describes a command; `apdesign --version` prints the version.\n"
          "Exit status: 0 done, 1 bad input or no result, 2 usage.\n",
          out);
}

static int run(int argc, char **argv)
{
    if (argc == 0) {
        print_help(stderr);
        return EXIT_USAGE;
    }
    if (strcmp(argv[0], "--help") == 0 || strcmp(argv[0], "-h") == 0 || strcmp(argv[0], "help") == 0) {
        print_help(stdout);
        return EXIT_DONE;
    }
    if (strcmp(argv[0], "--version") == 0) {
        puts("apdesign " ALLPASS_VERSION);
        return EXIT_DONE;
    }
    struct suggestion s = { .typed = argv[0] };
    for (size_t i = 0; i < COUNT(commands); i++) {
        if (strcmp(commands[i].name, argv[0]) == 0)
            return commands[i].run(argc, argv);
        suggest_offer(&s, commands[i].name);
    }
    struct error err;
    suggest_write(&s, "command", &err);
    cli_fail(&err);
    return EXIT_USAGE;
}

int main(int argc, char **argv)
{
    signal(SIGXFSZ, SIG_IGN); /* A limit on file size is then an error with a message. */
    int status = run(argc - 1, argv + 1);
    if (status == EXIT_DONE && (fflush(stdout) != 0 || ferror(stdout))) {
        fprintf(stderr, "apdesign: cannot write the output: %s\n", strerror(errno));
        return EXIT_REFUSED;
    }
    return status;
}
