/* daemon/edit.h: a transaction on the running rig, for the control thread.
 *
 * Begin, change, then commit or abort, all before returning to the loop; one is open at a time. Changes are
 * made in place, so live_rig() shows them at once, and only what they touch is copied for undoing. All the
 * changes of one commit start on the same sample. Pass channels and stages that come from live_rig(). A call
 * that fails has changed nothing, and leaves the edit open. */
#pragma once

#include "conf/path.h"
#include "daemon/live.h"

struct edit;

struct edit *edit_begin(struct live *live, const void *origin); /* Never fails. Observers get `origin`. */

/* The rig itself, to change the value at `path` and no other, as with path_set(). NULL if out of memory. */
struct rig *edit_path(struct edit *e, struct path path, struct error *err);
/* Appends a copy of s. These two move the channel's stages. */
bool edit_add_stage(struct edit *e, const struct channel *c, const struct stage *s, struct error *err);
bool edit_remove_stage(struct edit *e, const struct channel *c, const char *name, struct error *err);
/* The channel itself, to change in any way but its name. NULL if out of memory. */
struct channel *edit_channel(struct edit *e, const struct channel *c, struct error *err);
/* Loads a preset by name; `as`, if n_as is not 0, maps its channels in order to the rig's. Moves stages. */
bool edit_load_preset(struct edit *e, const char *name, const char *const *as, size_t n_as,
                      struct error *err);
/* Takes over a whole rig, leaving it empty. It must be the only call of its edit. */
void edit_replace_rig(struct edit *e, struct rig *rig);

enum edit_result {
    EDIT_REFUSED, /* By a check, a limit or the estimated load. All is as it was, and err says why. */
    EDIT_DONE,
    /* Accepted and shown, but a slow design is under way, and the edit is heard when that ends. Later edits
     * go on meanwhile, and win. Should the design fail or not fit, the edit is taken back. */
    EDIT_DESIGNING
};

/* Either ends the edit. Observers hear of the changes before edit_commit() returns. */
enum edit_result edit_commit(struct edit *e, struct error *err);
void edit_abort(struct edit *e);

/* Straight after EDIT_DESIGNING, to learn how it ends. false, with no call to come, if too many wait. */
bool edit_await(struct live *live, completion *done, void *ctx);
