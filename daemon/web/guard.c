#include "daemon/web/guard.h"

#include "conf/text.h"

#include <arpa/inet.h>
#include <string.h>
#include <strings.h>

/* Cuts off the port, and the dot that may end a full name. false if what follows the name is no port. */
static bool take_name(const char *host, char name[HOST_SIZE])
{
    const char *bracket = *host == '[' ? strchr(host, ']') : NULL;
    size_t length = bracket ? (size_t)(bracket - host) + 1 : strcspn(host, ":");
    const char *port = host + length;
    if (length >= HOST_SIZE || (*port && (*port != ':' || port[1 + strspn(port + 1, "0123456789")])))
        return false;
    if (length > 0 && host[length - 1] == '.')
        length--;
    memcpy(name, host, length);
    name[length] = '\0';
    return length > 0;
}

static bool is_address(const char *name)
{
    struct in6_addr address;
    char inner[HOST_SIZE];
    const size_t length = strlen(name);
    if (*name != '[' || name[length - 1] != ']')
        return inet_pton(AF_INET, name, &address) == 1;
    snprintf(inner, sizeof inner, "%.*s", (int)length - 2, name + 1);
    return inet_pton(AF_INET6, inner, &address) == 1;
}

/* Whether name is the first `length` characters of machine, with or without .local. */
static bool is_machine(const char *name, const char *machine, size_t length)
{
    return length > 0 && strncasecmp(name, machine, length) == 0 &&
           (!name[length] || strcasecmp(name + length, ".local") == 0);
}

static bool is_our_host(const struct settings *s, const char *machine, const char *host)
{
    char name[HOST_SIZE];
    if (!take_name(host, name))
        return false;
    for (size_t i = 0; i < s->n_hosts; i++)
        if (strcasecmp(name, s->hosts[i]) == 0)
            return true;
    return is_address(name) || strcasecmp(name, "localhost") == 0 ||
           is_machine(name, machine, strlen(machine)) || is_machine(name, machine, strcspn(machine, "."));
}

bool guard_admits(const struct settings *s, const char *machine, const char *host, const char *origin,
                  struct error *err)
{
    if (!is_our_host(s, machine, host))
        return error_set(err, "the Host is not this machine's name; use its address, or list the name under "
                              "`hosts` in [daemon]");
    if (!origin)
        return true;
    bool has_scheme = text_take(&origin, "http://") || text_take(&origin, "https://");
    return (has_scheme && strcasecmp(origin, host) == 0) ||
           error_set(err, "the request comes from another web site: its Origin does not match its Host");
}
