/* tests/bench/race.h: runners do the same work, are checked, and are then timed in turns. */
#pragma once

#include "tests/bench/work.h"

enum team { TEAM_OURS, TEAM_PLAIN, TEAM_FAUST, TEAM_LSP, N_TEAMS };

struct runner {
    char name[48];
    enum team team;
    void *self;
    void (*run)(void *self, const struct work *w); /* One period, from w->in to w->out. */
    void (*close)(void *self);
    double error_db;  /* Against the reference. */
    double period_ns; /* In its best slice. */
    size_t periods_per_slice;
};

enum { MAX_RUNNERS = 48 };

struct race {
    struct work *work;
    struct runner runners[MAX_RUNNERS];
    size_t n;
};

/* Each enters all of its variants that can do the race's work. */
void ours_enter(struct race *r);
void plain_enter(struct race *r);
void faust_enter(struct race *r);
void lsp_enter(struct race *r);
__attribute__((format(printf, 3, 4))) void race_enter(struct race *r, struct runner runner, const char *name,
                                                      ...);

struct race_options {
    const char *folder; /* Holds faust/, and takes the chart. */
    const char *simd;   /* Only these kernels of ours, or NULL. */
    size_t slices;
    bool no_peers, verbose;
};

extern struct race_options race_options;

/* Enters the runners, and gives up if the output of one is wrong. */
struct race *race_new(const char *spec);
void race_free(struct race *r);
void race_time(struct race *r);
/* The fastest of a team, or of all peers. NULL if there is none. */
const struct runner *race_best(const struct race *r, enum team team);
const struct runner *race_best_peer(const struct race *r);
double race_section_ns(const struct race *r,
                       const struct runner *runner); /* For one sample of one section. */

/* Runs some periods, and returns the time that they took. */
double runner_time_ns(const struct runner *runner, const struct work *w, size_t periods);

/* For a runner of ours. */
struct engine *ours_engine(const struct runner *runner);
