/* daemon/options.h: the command line. */
#pragma once

#include <stdbool.h>

enum { EXIT_USAGE = 2 };

struct options {
    const char *config, *state, *server; /* The last two may be NULL. */
    bool check;
};

struct options options_read(int argc, char **argv); /* Exits for --help, --version and bad usage. */
