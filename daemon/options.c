#include "daemon/options.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#define USAGE "Usage: allpassd -c FILE [--check] [--state FILE] [--server NAME]\n"

static const char help[] =
    USAGE "Runs the delays and allpass filters of a rig as a JACK client, under OSC control.\n"
          "\n"
          "  -c, --config FILE   the rig\n"
          "      --check         read and design the rig, say what is wrong, and exit\n"
          "      --state FILE    keep every change in FILE, and start from it next time\n"
          "      --server NAME   the JACK server, if not the default one\n"
          "  -h, --help          show this\n"
          "      --version       show the version\n"
          "\n"
          "SIGHUP reloads the config. SIGTERM and SIGINT fade out and stop.\n"
          "Exit status: 0 clean stop, 1 bad config, or port or JACK name taken, 2 usage.\n";

static _Noreturn void refuse(const char *problem, const char *word)
{
    if (problem)
        fprintf(stderr, "allpassd: %s%s\n", problem, word);
    fputs(USAGE "Try allpassd --help.\n", stderr);
    exit(EXIT_USAGE);
}

struct options options_read(int argc, char **argv)
{
    static const struct option known[] = {
        { "config", required_argument, NULL, 'c' },
        { "check", no_argument, NULL, 'k' },
        { "state", required_argument, NULL, 't' },
        { "server", required_argument, NULL, 's' },
        { "help", no_argument, NULL, 'h' },
        { "version", no_argument, NULL, 'V' },
        { 0 },
    };
    struct options o = { 0 };
    for (int option; (option = getopt_long(argc, argv, "c:h", known, NULL)) != -1;) {
        if (optarg && !*optarg)
            refuse("an option's value is empty", "");
        switch (option) {
        case 'c':
            o.config = optarg;
            break;
        case 'k':
            o.check = true;
            break;
        case 't':
            o.state = optarg;
            break;
        case 's':
            o.server = optarg;
            break;
        case 'h':
            fputs(help, stdout);
            exit(EXIT_SUCCESS);
        case 'V':
            puts("allpassd " ALLPASS_VERSION);
            exit(EXIT_SUCCESS);
        default:
            refuse(NULL, NULL);
        }
    }
    if (optind < argc)
        refuse("unexpected argument: ", argv[optind]);
    if (!o.config)
        refuse("give a config file with -c", "");
    return o;
}
