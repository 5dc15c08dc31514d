/* ctl/apctl/target.c: either half of HOST:PORT may be left out. An IPv6 address needs brackets if a port
 * follows it. */
#include "ctl/apctl/target.h"

#include <stdlib.h>
#include <string.h>

static bool is_number(const char *text)
{
    return *text && !text[strspn(text, "0123456789")];
}

/* Cuts `text` up in place. Leaves alone the half that it does not give. */
static bool split(char *text, const char **host, const char **port)
{
    char *rest = NULL;
    if (is_number(text)) {
        *port = text;
        return true;
    }
    if (*text == '[') {
        rest = strchr(++text, ']');
        if (!rest || (rest[1] && rest[1] != ':'))
            return false;
        *rest++ = '\0';
    } else if (strchr(text, ':') == strrchr(text, ':')) {
        rest = strchr(text, ':');
    }
    if (rest && *rest) {
        *rest = '\0';
        *port = rest + 1;
    }
    if (*text)
        *host = text;
    return true;
}

static bool is_port(const char *text)
{
    const long port = is_number(text) ? strtol(text, NULL, 10) : 0;
    return port >= 1 && port <= UINT16_MAX;
}

enum exit_status target_resolve(const char *target, struct addrinfo **addresses)
{
    char *text = checked(strdup(target));
    const char *host = DEFAULT_HOST, *port = DEFAULT_PORT;
    enum exit_status status = EXIT_DONE;
    if (split(text, &host, &port) && is_port(port)) {
        const struct addrinfo hints = { .ai_socktype = SOCK_DGRAM, .ai_flags = AI_NUMERICSERV };
        const int failure = getaddrinfo(host, port, &hints, addresses);
        if (failure) {
            fprintf(stderr, "apctl: cannot find the host \"%s\": %s\n", host, gai_strerror(failure));
            status = EXIT_NO_ANSWER;
        }
    } else {
        fprintf(stderr, "apctl: \"%s\" is not HOST:PORT, with a port from 1 to 65535\n", target);
        status = EXIT_USAGE;
    }
    free(text);
    return status;
}
