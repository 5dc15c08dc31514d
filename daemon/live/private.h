/* daemon/live/private.h: how the parts of the live rig find each other.
 *
 *   edit, journal   transactions on the rig that was asked for
 *   designer        slow designs, and which rig is heard until they end
 *   player          the engine, and the link to JACK
 *   patch, view     each channel's slot and ports; the rig as the engine is given it */
#pragma once

#include "conf/config.h"
#include "daemon/live.h"

struct live {
    struct ev_loop *loop;
    struct config config;
    double rate_hz;
    double load; /* Estimated, for the rig as it was last accepted. */
    struct observer *observers;
    struct edit *edit;
    struct designer *designer;
    struct player *player;
    struct saves *saves;
    struct captures *captures;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): c and s are declared here. */
#define FOR_EACH_STAGE(rig, c, s)                                                                            \
    for (struct channel *c = (rig)->channels; c && c < (rig)->channels + (rig)->n_channels; c++)             \
        for (struct stage *s = c->stages; s && s < c->stages + c->n_stages; s++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* live.c */
void live_tell_value(struct live *live, const struct change *change, const void *origin);
void live_tell_structure(struct live *live, const void *origin);
void live_tell_presets(struct live *live);
/* Starts afresh with a silent engine. At a new rate it redesigns every stage; one that cannot run there keeps
 * its values, and is left out. */
bool live_set_rate(struct live *live, double rate_hz, struct error *err);
/* Whether the rig is within the limits of delay memory and load; if so, it becomes the one last accepted. */
bool live_admit(struct live *live, struct error *err);
bool live_error_at(const struct channel *c, const struct stage *s, struct error *err);
void live_log_note(const struct channel *c, const struct stage *s);

/* status.c */
struct slot *live_slot(const struct live *live, const struct channel *c); /* NULL if it has none yet. */

/* edit.c */
struct edit *edit_new(struct live *live);
void edit_free(struct edit *e);

/* presets.c */
struct saves *saves_new(struct live *live);
void saves_finish(struct saves *s);
void saves_free(struct saves *s);
/* As preset_load(), but a save that has not reached the disk yet counts. */
bool saves_load(struct live *live, const char *name, struct config *preset, struct error *err);

/* capture.c */
struct captures *captures_new(void); /* Release it with free(). */
void captures_end(struct live *live, const char *why);
void captures_check(struct live *live); /* Ends those whose channels have changed. */
