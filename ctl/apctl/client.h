/* ctl/apctl/client.h: acknowledged requests to one daemon, over UDP. Failures are reported on stderr. */
#pragma once

#include <lo/lo.h>
#include <stdbool.h>
#include <stdio.h>

enum exit_status { EXIT_DONE, EXIT_REFUSED, EXIT_USAGE, EXIT_NO_ANSWER };

struct client;

/* `target` is HOST:PORT, HOST, :PORT or [IPV6]:PORT; it is borrowed. NULL sets *status. */
struct client *client_new(const char *target, enum exit_status *status);
void client_free(struct client *c);

/* Starts a request. Its messages take effect together or not at all. */
void client_begin(struct client *c);
/* Adds a message and takes it over. The address is copied. */
void client_add(struct client *c, const char *address, lo_message m);
/* The same for a message of strings. */
void client_add_strings(struct client *c, const char *address, char *const *strings, int n);
/* Sends the request until it is answered, and writes the answer's text to `out` once it has all of it. */
enum exit_status client_finish(struct client *c, FILE *out);

/* Waits. Here and during a request, what the daemon sends to a watcher is printed on stdout. */
void client_wait(struct client *c, double seconds);

/* For what cannot fail but for lack of memory: exits if p is NULL. */
void *checked(void *p);
