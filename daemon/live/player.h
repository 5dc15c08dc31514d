/* daemon/live/player.h: makes the rig heard. It owns the engine and the link to JACK, starts a fresh engine
 * for each session and rate, and hands it the rig whenever that has changed. */
#pragma once

#include "daemon/live/patch.h"

struct player;

struct player *player_new(struct live *live, struct error *err);
void player_free(struct player *p);
/* These do the work of live_connect(), live_fade_out() and live_disconnect(). */
bool player_connect(struct player *p, const char *server, completion *stopped, void *ctx);
void player_fade_out(struct player *p);
bool player_disconnect(struct player *p);

void player_touch(struct player *p); /* The rig has changed. It is handed over before the loop sleeps. */
void player_follow_channels(struct player *p);                 /* Gives new channels their slots now. */
bool player_renew_engine(struct player *p, struct error *err); /* For live->rate_hz. */
double player_estimate_load(struct player *p, const struct rig *rig);

struct player_status {
    struct link_state link;
    bool playing, settled, stalled;
    const char *simd;
    const char *trouble; /* Why there is no sound though the server is there; or "". */
};

struct player_status player_status(const struct player *p);
struct patch *player_patch(struct player *p);
/* Calls release(thing) once the audio thread has let go of what was just taken from it. */
void player_retire(struct player *p, void (*release)(void *thing), void *thing);
