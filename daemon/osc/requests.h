/* daemon/osc/requests.h: answers, and acknowledged requests. UDP loses and repeats packets, so a client sends
 * its request until it is answered. We remember each answer for a while: a repeat gets the same answer and
 * has no effect, and every page of a long answer comes from the same snapshot. */
#pragma once

#include "daemon/osc/osc.h"

#define REQUEST_MEMORY_S 10.0

struct request;
struct requests;

struct requests *requests_new(void); /* NULL if out of memory. */
void requests_free(struct requests *all);

/* NULL if there is nothing more to do: it is a repeat, or was refused, and has been answered either way. */
struct request *request_open(struct requests *all, const struct osc_peer *from, int32_t id);
/* It has an effect, so it must not be forgotten early to make room. */
void request_mark_effect(struct request *r);
FILE *request_text(struct request *r); /* Where the text of its answer goes. */
/* It is answered now, or once every osc_answer made for it has ended. */
void request_close(struct request *r);
void requests_send_page(struct requests *all, const struct osc_peer *from, int32_t id, size_t offset);

/* These take the request that the message is part of, or NULL. */
struct osc_answer *answer_new(struct request *r, const struct osc_peer *to, const char *address);
void answer_text(struct request *r, const struct osc_peer *to, const char *address, const char *text);
void answer_failure(struct request *r, const struct osc_peer *to, const char *address, const char *reason);
/* Ends the osc_answer that is its context. Has the form of a completion. */
void answer_completed(void *answer, const struct error *failure);
