/* daemon/thread.h: starting the daemon's own threads. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

/* With every signal blocked, in it and in the threads that it starts: signals are for the control thread. */
bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *arg);
