/* ctl/apdesign/progress.h: a progress bar on stderr. It shows only on a terminal, and only once a job has
 * taken half a second. */
#pragma once

#include <stdbool.h>

struct progress {
    const char *title; /* Borrowed. */
    double started_s, drawn_s;
    bool on_terminal, shown;
};

struct progress progress_begin(const char *title);
void progress_update(struct progress *p, double share); /* From 0 to 1. Cheap enough for every block. */
void progress_end(struct progress *p);                  /* Wipes the bar. */
