#include "daemon/log.h"

#include "daemon/clock.h"
#include "dsp/base.h"

#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAX_SITES = 128, MAX_TEXT = 1200 };

/* A token bucket. Call sites past MAX_SITES share the last one. */
struct site {
    const char *format;
    double tokens, filled_at;
    unsigned long left_out;
};

static struct site sites[MAX_SITES];
static pthread_mutex_t sites_lock = PTHREAD_MUTEX_INITIALIZER;

static bool admit(const char *format, unsigned long *left_out)
{
    pthread_mutex_lock(&sites_lock);
    const double now = clock_now();
    struct site *s = sites;
    while (s->format && s->format != format && s < sites + MAX_SITES - 1)
        s++;
    if (!s->format)
        *s = (struct site){ format, LOG_BURST, now };
    s->tokens = clamp(s->tokens + (now - s->filled_at) / LOG_INTERVAL_S, 0, LOG_BURST);
    s->filled_at = now;
    const bool admitted = s->tokens >= 1;
    *left_out = s->left_out;
    s->left_out = admitted ? 0 : s->left_out + 1;
    s->tokens -= admitted;
    pthread_mutex_unlock(&sites_lock);
    return admitted;
}

static const char *prefix(enum log_level level)
{
    static const char *const plain[] = { "allpassd: error: ", "allpassd: warning: ", "allpassd: " };
    static const char *const for_journal[] = { "<3>", "<4>", "<6>" };
    return getenv("JOURNAL_STREAM") && !isatty(STDERR_FILENO) ? for_journal[level] : plain[level];
}

/* A pipe that polls as writable takes a whole line without blocking. */
static void put_line(const char *line, size_t length)
{
    struct pollfd p = { .fd = STDERR_FILENO, .events = POLLOUT };
    if (poll(&p, 1, 0) == 1 && (p.revents & POLLOUT))
        (void)!write(STDERR_FILENO, line, length);
}

void log_write(enum log_level level, const char *format, ...)
{
    unsigned long left_out;
    if (!admit(format, &left_out))
        return;
    char text[MAX_TEXT], note[64] = "", line[sizeof text + sizeof note + 32];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    for (char *c = text; *c; c++)
        if ((unsigned char)*c < ' ' || *c == 0x7f)
            *c = '?';
    if (left_out)
        snprintf(note, sizeof note, " (%lu more like this were left out)", left_out);
    put_line(line, (size_t)snprintf(line, sizeof line, "%s%s%s\n", prefix(level), text, note));
}
