/* ctl/apdesign/exchange/import.h: a preset being built from another tool's file. A reader for each format
 * says what it finds, through the functions here, and they turn it into stages. */
#pragma once

#include "dsp/rig.h"

#include <stdio.h>

enum {
    MAX_FILTER_BYTES = 4 << 20,
    MAX_COEFFICIENTS = 65,
    MAX_IMPORT_STAGES = 1024,    /* To a channel, before they are packed into MAX_STAGES. */
    MAX_IMPORT_ENTRIES = 200000, /* In all, counting each use on each channel. */
};

/* The channels that an entry applies to. `all` also covers those that the file has yet to name. */
struct selection {
    bool all, has[MAX_CHANNELS];
};

struct import {
    const char *path, *format;
    uint32_t line; /* Of the entry being read, for messages; or 0. */
    double rate_hz;
    bool rate_known, rate_used;
    FILE *report;           /* What was left out, a line each. */
    struct rig rig;         /* Channel i is the source's channel i, counting from 0. */
    struct channel unnamed; /* What a channel holds before the file names it. */
    struct selection to;
    const char *const *names; /* For the first channels, ending in NULL; or NULL. */
    unsigned first_number;    /* The others are called "ch" and their number in the source. */
    size_t n_entries, n_imported;
};

/* Reads decoded text, which it changes, in whichever format it is. rate_hz is 0 if the user gave none. On
 * success the caller clears *rig, and *report, which it frees, holds lines for the user. *report may be set
 * on failure too. */
bool import_text(const char *path, char *text, double rate_hz, struct rig *rig, char **report,
                 struct error *err);

/* The readers. Each leaves im->line at the fault. */
bool import_apo(struct import *im, char *text, struct error *err); /* And REW's, which it grew from. */
bool import_camilladsp(struct import *im, char *text, struct error *err);
bool import_minidsp(struct import *im, char *text, struct error *err);

/* For the readers. */
__attribute__((format(printf, 3, 4))) void import_leave_out(struct import *im, const char *entry,
                                                            const char *format, ...);
__attribute__((format(printf, 2, 3))) void import_note(struct import *im, const char *format, ...);
bool import_spend(struct import *im, size_t entries,
                  struct error *err); /* Counts against MAX_IMPORT_ENTRIES. */
bool import_take_rate(struct import *im, double rate_hz,
                      struct error *err); /* The file's, unless the user gave one. */
bool import_need_channels(struct import *im, size_t n, struct error *err);
bool import_select(struct import *im, size_t channel, struct error *err); /* Adds it to im->to. */

/* These apply to im->to. */
bool import_allpass1(struct import *im, double hz, struct error *err);
bool import_allpass2(struct import *im, double hz, double q, struct error *err);
bool import_allpass2_octaves(struct import *im, double hz, double bandwidth, struct error *err);
bool import_delay(struct import *im, struct value time, bool whole_samples, struct error *err);
bool import_gain(struct import *im, double db, bool inverted, struct error *err); /* -INFINITY mutes. */
bool import_factor(struct import *im, double factor, struct error *err);
/* B(z) / A(z) with n coefficients each, in the textbook's signs. Left out, as `entry`, unless it is an
 * allpass times a gain. */
bool import_coefficients(struct import *im, const char *entry, const double *b, const double *a, size_t n,
                         struct error *err);

/* Brings a chain within MAX_STAGES, by multiplying sections together into `general` stages. */
bool import_pack(struct channel *c, double rate_hz, struct error *err);
