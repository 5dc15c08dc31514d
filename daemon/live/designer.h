/* daemon/live/designer.h: makes slow designs on a worker thread, one at a time, for whichever stages of the
 * rig lack one. Values that were overtaken meanwhile are never designed.
 *
 * While an edit waits for a design, the designer holds a copy of the rig as it was, and that is the one
 * heard. Plain changes of value are made to both. Once nothing is lacking the copy is dropped, so the edit
 * starts on one sample; if a design fails or does not fit, the copy becomes the rig again. */
#pragma once

#include "daemon/live.h"

struct designer;

struct designer *designer_new(struct live *live);
void designer_finish(struct designer *d); /* Fails those who wait. */
void designer_free(struct designer *d);

/* As stage_prepare() at the live rate, but a slow design that is not at hand is left NULL. Logs a warning of
 * a new design. */
bool designer_prepare(struct designer *d, const struct channel *c, struct stage *s, struct error *err);
/* Gives a stage that cannot run a design that passes the sound through, with `why` as its warning. */
void designer_leave_out(struct designer *d, const struct channel *c, struct stage *s,
                        const struct error *why);
void designer_wake(struct designer *d); /* To look, from the loop, for what is lacking. */
bool designer_is_busy(const struct designer *d);
bool designer_await(struct designer *d, completion *done, void *ctx);

bool designer_hold(struct designer *d, const struct rig *rig); /* Copies it. false if out of memory. */
void designer_drop_hold(struct designer *d);
bool designer_is_holding(const struct designer *d);
void designer_pass(struct designer *d, const struct change *change); /* Makes it in the held rig too. */
const struct rig *designer_heard_rig(const struct designer *d);
