/* daemon/osc/warnings.h: tells whoever made a change what its designs could not meet, such as a frequency
 * that is held or a curve that is left with an error. */
#pragma once

#include "daemon/live.h"
#include "daemon/osc/requests.h"

struct warnings;

/* Just before an edit's commit, while the stages that it changed have no design. NULL if there are none, or
 * if out of memory. */
struct warnings *warnings_expect(const struct live *live, const struct osc_peer *to);
/* Sends `/warning STAGE TEXT` for those that have one by now. Accepts NULL. */
void warnings_send(const struct warnings *w);
/* Straight after EDIT_DESIGNING: sends them once the designs are there, then ends the answer. Takes both; w
 * may be NULL. */
void warnings_await(struct warnings *w, struct live *live, struct osc_answer *answer);
void warnings_free(struct warnings *w);
