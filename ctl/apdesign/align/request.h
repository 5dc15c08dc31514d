/* ctl/apdesign/align/request.h: the parts of `apdesign align`. */
#pragma once

#include "conf/align_report.h"
#include "ctl/apdesign/align/input.h"
#include "ctl/apdesign/plot.h"
#include "dsp/rig.h"

enum wanted_kind { KIND_DETECT, KIND_RECORDINGS, KIND_IMPULSES };

/* The command line. NAN stands for a number that was not given. */
struct request {
    const char *preset_path, *plot_path;
    char names[2][NAME_SIZE];
    enum wanted_kind kind;
    struct band band;
    bool has_band, delay_in_samples;
    double rate_hz, sections, max_q, max_delay;
    struct input inputs[2];
};

/* request.c */

/* Settles the rate to design for, once the inputs are open. */
bool request_settle_rate(struct request *r, struct error *err);
double request_max_delay_s(const struct request *r, double usual_s);
/* Saves the plot, if one is wanted, and the preset with `text` as its comment; then prints the text. */
bool request_finish(const struct request *r, const struct rig *rig, const struct plot *plot, const char *text,
                    struct error *err);

/* The two jobs, in pair.c and flatten.c. */

bool align_pair(struct request *r, struct error *err);
bool align_flatten(struct request *r, struct error *err);

/* pair_plot.c */

/* Points into itself, so it must not move. */
struct pair_plot {
    struct plot plot;
    struct plot_panel panels[3];
    struct plot_curve level_curves[4], phase_curves[2], loss_curves[2];
    double grid_hz[PAIR_MAX_POINTS], levels[4][PAIR_MAX_POINTS];
    double hz[2 * PAIR_MAX_POINTS], degrees[2][2 * PAIR_MAX_POINTS], loss_db[2][2 * PAIR_MAX_POINTS];
    char title[2 * NAME_SIZE + 32];
};

/* `m` is NULL for recordings. */
void pair_plot_make(struct pair_plot *p, const struct align_report *report, const struct measurement *m);
