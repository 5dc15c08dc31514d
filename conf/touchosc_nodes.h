/* conf/touchosc_nodes.h: the .tosc format: XML (lexml version 3, which later apps still read) in one zlib
 * stream. Nodes are written as they come, and a failure is kept for tosc_finish(). */
#pragma once

#include "dsp/base.h"
#include "dsp/error.h"

#include <stdio.h>

enum { TOSC_TAB_BAR = 40 };

struct tosc;

/* Relative to the parent's top left corner. */
struct tosc_frame {
    int x, y, w, h;
};

enum tosc_align { TOSC_LEFT = 1, TOSC_CENTRE = 2, TOSC_RIGHT = 3 };

/* Colours are 0xRRGGBB. */
struct tosc_label {
    const char *text;
    uint32_t colour;
    int size;
    enum tosc_align align;
    const char *address; /* Where it hears new text, or NULL. */
};

/* Opens the root. NULL if out of memory. */
struct tosc *tosc_begin(FILE *out, struct tosc_frame canvas);
/* Closes the root and frees t. */
bool tosc_finish(struct tosc *t, struct error *err);

/* A pager holds pages, and a page holds anything. tosc_close() ends either. */
void tosc_open_pager(struct tosc *t, struct tosc_frame frame);
void tosc_open_page(struct tosc *t, struct tosc_frame frame, const char *tab);
void tosc_close(struct tosc *t);

void tosc_label(struct tosc *t, struct tosc_frame frame, const struct tosc_label *label);
/* These two send and hear a float from 0 to 1. `marks` is how many values a stepped fader has, or 0. */
void tosc_fader(struct tosc *t, struct tosc_frame frame, uint32_t colour, const char *address,
                double position, int marks);
void tosc_toggle(struct tosc *t, struct tosc_frame frame, uint32_t colour, const char *address, bool on);
/* Sends `amount` once, when it is pressed. */
void tosc_button(struct tosc *t, struct tosc_frame frame, uint32_t colour, const char *address,
                 double amount);
