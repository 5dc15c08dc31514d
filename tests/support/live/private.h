/* tests/support/live/private.h: what the parts of the live test helpers share. */
#pragma once

#include "tests/support/live.h"

#include <jack/jack.h>

const char *keep_text(char *text);            /* Takes over text, and frees it 64 calls later. */
void process_end(pid_t *pid, int signal);     /* Does nothing if *pid is 0, as it is afterwards. */
jack_client_t *server_join(const char *name); /* Waits until the server takes the client. */
/* Before a daemon inside this process joins: its reconnecting would delete a stale client of ours. */
void server_close_client(void);

void server_prepare(void);
void server_teardown(void);
void daemon_teardown(void);
void probe_teardown(void);
