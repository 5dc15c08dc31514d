/* ctl/apdesign/options.h: the command line of one command, described once for both parsing and --help.
 *
 *     int response_main(int argc, char **argv)     // argv[0] is the command's name
 *     {
 *         const char *config = NULL;
 *         double rate_hz = DEFAULT_RATE_HZ;
 *         const struct cli_option options[] = {
 *             { "config", 'c', "FILE", "The rig", .text = &config, .required = true },
 *             CLI_RATE_OPTION(&rate_hz),
 *         };
 *         struct cli cli = { .usage = "-c FILE [--rate R]", .about = "...", options, COUNT(options) };
 *         if (!cli_parse(&cli, argc, argv))
 *             return cli.status;
 *         struct error err;
 *         return run(config, rate_hz, &err) ? EXIT_DONE : cli_fail(&err);
 *     }
 */
#pragma once

#include "conf/config.h"

enum { EXIT_DONE = 0, EXIT_REFUSED = 1, EXIT_USAGE = 2 };

/* Give one of flag, text and number. An option that is absent leaves it as it was. */
struct cli_option {
    const char *name;     /* Without the dashes. */
    int letter;           /* Or 0. */
    const char *argument; /* Its name in the help; NULL for a flag. */
    const char *help;
    bool *flag;
    const char **text;
    double *number; /* In the bare unit, from min to max. */
    double min, max;
    bool *in_samples;     /* Lets a time be typed in smp, and says whether it was. */
    enum param_unit unit; /* Which suffixes the number may have. */
    bool whole, required;
};

#define CLI_RATE_OPTION(rate_hz)                                                                             \
    {                                                                                                        \
        "rate", 0, "R", "The sample rate (default 48000)", .number = (rate_hz), .unit = UNIT_HZ,             \
                                                           .min = MIN_RATE_HZ, .max = MAX_RATE_HZ            \
    }

struct cli {
    const char *usage; /* What follows "apdesign COMMAND"; one form a line. */
    const char *about;
    const struct cli_option *options;
    size_t n_options;
    int min_operands, max_operands;

    /* Set by cli_parse(). */
    const char *command;
    char **operands;
    int n_operands;
    int status;
};

/* false means that the command is over, with cli->status: it printed the help, the version or a usage error.
 */
bool cli_parse(struct cli *cli, int argc, char **argv);
/* These print to stderr, and the first two return the exit status. */
__attribute__((format(printf, 2, 3))) int cli_usage_error(const struct cli *cli, const char *format, ...);
int cli_fail(const struct error *err);
__attribute__((format(printf, 1, 2))) void cli_warn(const char *format, ...);

/* config_load() and config_prepare(), with warnings and notes to stderr. On success call config_clear(). */
bool cli_load_config(struct config *config, const char *path, double rate_hz, struct error *err);
