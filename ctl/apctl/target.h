/* ctl/apctl/target.h: from the text of -H to the daemon's addresses. */
#pragma once

#include "ctl/apctl/client.h"

#include <netdb.h>

#define DEFAULT_HOST "127.0.0.1"
#define DEFAULT_PORT "7770"

/* On success the caller frees *addresses with freeaddrinfo(). Failures are reported on stderr. */
enum exit_status target_resolve(const char *target, struct addrinfo **addresses);
