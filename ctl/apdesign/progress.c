#include "ctl/apdesign/progress.h"

#include "dsp/base.h"

#include <stdio.h>
#include <time.h>
#include <unistd.h>

static const char BAR[] = "##############################";

static double now_s(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + (double)t.tv_nsec * 1e-9;
}

struct progress progress_begin(const char *title)
{
    return (struct progress){ .title = title, .started_s = now_s(), .on_terminal = isatty(STDERR_FILENO) };
}

void progress_update(struct progress *p, double share)
{
    if (!p->on_terminal)
        return;
    double now = now_s(), elapsed = now - p->started_s;
    if (elapsed < 0.5 || now - p->drawn_s < 0.1 || !(share > 0))
        return;
    share = clamp(share, 0, 1);
    int width = sizeof BAR - 1;
    fprintf(stderr, "\r%s [%-*.*s] %3.0f%%, %.0f s left\033[K", p->title, width, (int)(share * width), BAR,
            100 * share, elapsed * (1 - share) / share);
    p->drawn_s = now;
    p->shown = true;
}

void progress_end(struct progress *p)
{
    if (p->shown)
        fputs("\r\033[K", stderr);
    p->shown = false;
}
