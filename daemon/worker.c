#include "daemon/worker.h"

#include "daemon/thread.h"

#include <ev.h>
#include <stdlib.h>
#include <unistd.h>

enum { WORKER_NICENESS = 5 };

struct queue {
    struct job *first, *last;
};

struct worker {
    struct ev_loop *loop;
    ev_async ended;
    pthread_t thread;
    size_t n_owed;
    pthread_mutex_t lock; /* Over what follows. */
    pthread_cond_t changed;
    struct queue waiting, finished;
    bool stopping;
};

static void queue_push(struct queue *q, struct job *job)
{
    job->next = NULL;
    *(q->first ? &q->last->next : &q->first) = job;
    q->last = job;
}

static struct job *queue_pop(struct queue *q)
{
    struct job *job = q->first;
    if (job)
        q->first = job->next;
    return job;
}

static void *work(void *arg)
{
    struct worker *w = arg;
    (void)!nice(WORKER_NICENESS); /* On Linux, for this thread alone. */
    pthread_mutex_lock(&w->lock);
    while (!w->stopping) {
        struct job *job = queue_pop(&w->waiting);
        if (!job) {
            pthread_cond_wait(&w->changed, &w->lock);
            continue;
        }
        pthread_mutex_unlock(&w->lock);
        job->run(job->ctx);
        pthread_mutex_lock(&w->lock);
        queue_push(&w->finished, job);
        pthread_cond_broadcast(&w->changed);
        ev_async_send(w->loop, &w->ended);
    }
    pthread_mutex_unlock(&w->lock);
    return NULL;
}

static void report(struct worker *w, struct queue *q, bool ran)
{
    for (;;) {
        pthread_mutex_lock(&w->lock);
        struct job *job = queue_pop(q);
        pthread_mutex_unlock(&w->lock);
        if (!job)
            return;
        w->n_owed--;
        job->done(job->ctx, ran);
    }
}

static void on_ended(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop, (void)events;
    struct worker *w = watcher->data;
    report(w, &w->finished, true);
}

struct worker *worker_new(struct ev_loop *loop, const char *name)
{
    struct worker *w = malloc(sizeof *w);
    if (!w)
        return NULL;
    *w = (struct worker){ loop, .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER };
    if (!thread_start(&w->thread, name, work, w)) {
        free(w);
        return NULL;
    }
    ev_async_init(&w->ended, on_ended);
    w->ended.data = w;
    ev_async_start(loop, &w->ended);
    return w;
}

void worker_free(struct worker *w)
{
    if (!w)
        return;
    pthread_mutex_lock(&w->lock);
    w->stopping = true;
    pthread_cond_broadcast(&w->changed);
    pthread_mutex_unlock(&w->lock);
    pthread_join(w->thread, NULL);
    report(w, &w->finished, true);
    report(w, &w->waiting, false);
    ev_async_stop(w->loop, &w->ended);
    free(w);
}

void worker_add(struct worker *w, struct job *job)
{
    w->n_owed++;
    pthread_mutex_lock(&w->lock);
    queue_push(&w->waiting, job);
    pthread_cond_broadcast(&w->changed);
    pthread_mutex_unlock(&w->lock);
}

size_t worker_jobs(const struct worker *w)
{
    return w->n_owed;
}

void worker_finish(struct worker *w)
{
    while (w->n_owed) {
        pthread_mutex_lock(&w->lock);
        while (!w->finished.first)
            pthread_cond_wait(&w->changed, &w->lock);
        pthread_mutex_unlock(&w->lock);
        report(w, &w->finished, true);
    }
}
