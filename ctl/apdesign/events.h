/* ctl/apdesign/events.h: a file of timed changes for `render`. A line is `TIME PATH VALUE`, and acts as the
 * OSC message /ch/PATH would. The path may be a pattern, or a whole /ch/, /fader/ or /nudge/ address. */
#pragma once

#include "dsp/rig.h"

enum event_kind { EVENT_SET, EVENT_FADER, EVENT_NUDGE };

struct event {
    uint64_t frame;
    uint32_t line;
    enum event_kind kind;
    const char *path, *value; /* Within the file's text. */
};

/* A zeroed one has no events. */
struct events {
    const char *file; /* Borrowed. */
    char *text;
    struct event *list; /* By time, then by line. */
    size_t n, next;
};

/* Reads the file, and tries every event on a copy of the rig, so that a bad line is found before the work
 * starts. Call events_clear() whatever the result. */
bool events_load(struct events *events, const char *file, const struct rig *rig, double rate_hz,
                 struct error *err);
void events_clear(struct events *events);
uint64_t events_next_frame(const struct events *events); /* UINT64_MAX after the last. */
/* Applies all events of the next frame to the rig, and prepares it. */
bool events_apply_next(struct events *events, struct rig *rig, double rate_hz, struct error *err);
