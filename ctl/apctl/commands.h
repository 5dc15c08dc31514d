/* ctl/apctl/commands.h: the table of commands. Each turns its words into one request, or repeats one. */
#pragma once

#include "ctl/apctl/client.h"

enum command_option { OPTION_AS, OPTION_TIME, OPTION_DRY_RUN, OPTION_ONCE, OPTION_FOLLOW, N_OPTIONS };

struct command;

struct invocation {
    const struct command *command;
    char **words; /* What follows the command, less the options. */
    int n_words;
    char *options[N_OPTIONS]; /* The value of each that was given; for a flag, any string. */
};

struct command {
    const char *name, *usage, *help;
    const char *address;
    enum exit_status (*run)(struct client *c, const struct invocation *call);
    int min_words, max_words;
    bool in_pairs;
    unsigned options; /* A bit for each that it takes. */
};

extern const struct command commands[]; /* Ends in one with no name. */
