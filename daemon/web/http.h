/* daemon/web/http.h: one request and its answer, after which the connection closes. These are for
 * libwebsockets' callbacks, and false closes it. */
#pragma once

#include "daemon/web/server.h"

bool http_request(struct connection *c, const char *path);
bool http_admit_upgrade(struct connection *c, const char *protocol);
bool http_write(struct connection *c);
void http_free(struct response_body *body); /* Accepts NULL. */
