/* daemon/live/patch.h: which slot of the engine each channel has, and when its ports are made, moved and
 * removed. A JACK connection starts and ends on a hard edge, so a channel is kept silent while it gets its
 * ports, and while all of its inputs or all of its outputs are traded for others. */
#pragma once

#include "daemon/jack/link.h"
#include "daemon/live.h"

enum { METER_READINGS = 4 };

enum slot_phase {
    SLOT_FREE,
    SLOT_STEADY,
    SLOT_FADING,  /* Muted, before it is rewired. */
    SLOT_WIRING,  /* Muted, until the link has carried out `ticket`. */
    SLOT_FILLING, /* Muted, until the edge has passed through its delays. */
    SLOT_LEAVING  /* Dropped from the rig, and fading out. */
};

struct slot {
    enum slot_phase phase;
    struct wiring wiring; /* As the link has it. */
    uint64_t ticket, until_frame;
    bool tracked;
    struct tracking tracking;
    struct engine_meter readings[METER_READINGS]; /* The newest first. */
};

/* A zeroed one is empty. */
struct patch {
    struct link *link; /* NULL until the daemon connects. */
    struct slot slots[ENGINE_SLOTS];
    uint16_t slot_of[MAX_CHANNELS]; /* By a channel's index in the rig last followed. */
    uint64_t ticket;                /* The last one given by the link. */
    bool moving;                    /* Some slot is between phases. */
    bool mutes_changed;             /* For the caller to reset. */
};

/* How far the sound has come. */
struct patch_progress {
    const struct engine *engine; /* NULL while nothing is heard: then every change is made at once. */
    bool at_rest;                /* All that the engine was given is heard. */
    uint64_t wired, longest_fade_frames;
};

/* Moves every slot on toward `rig`. false if some channel must wait for a slot, or for memory. */
bool patch_follow(struct patch *p, const struct rig *rig, const struct patch_progress *progress);
int patch_find(const struct patch *p, const char *name, size_t likely_index); /* Its slot, or -1. */
bool slot_is_muted(const struct slot *s);
void patch_clear(struct patch *p);
