/* daemon/worker.h: a thread for slow jobs, which it runs in order. Each user makes its own, so that a long
 * solve never holds up a save. All calls are for the control thread. */
#pragma once

#include "dsp/base.h"

struct ev_loop;
struct worker;

/* Put one in the struct that holds the job's data. It is borrowed until `done`, which may free it. */
struct job {
    void *ctx;
    void (*run)(void *ctx);            /* On the worker's thread: touch only the job's own data. */
    void (*done)(void *ctx, bool ran); /* From the loop. `ran` is false if the worker was freed first. */
    struct job *next;                  /* Not the caller's. */
};

/* Its thread runs below the control thread's priority. `name` shows in top: 15 characters. NULL on failure.
 */
struct worker *worker_new(struct ev_loop *loop, const char *name);
/* Waits for the job that is running, then calls every `done` that is owed. Accepts NULL. */
void worker_free(struct worker *w);

void worker_add(struct worker *w, struct job *job);
size_t worker_jobs(const struct worker *w); /* How many still owe their `done`. */
void worker_finish(struct worker *w);       /* Blocks until every job has run and had its `done`. */
