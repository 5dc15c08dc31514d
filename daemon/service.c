#include "daemon/service.h"

#include "daemon/clock.h"
#include "daemon/live_setup.h"
#include "daemon/log.h"

#include <math.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>

extern const char __executable_start[], edata[]; /* From the linker. */

/* Once everything is locked, an allocation past the limit fails. So there must be room for the largest rig,
 * and for the one that it glides to. */
static bool may_lock_plenty(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_MEMLOCK, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_MEMLOCK, &limit);
        if (limit.rlim_cur == RLIM_INFINITY)
            return true;
    }
    /* The limit does not bind a privileged process, so try it, on addresses that have no memory behind them.
     */
    const size_t size = 3 * MAX_DELAY_BYTES;
    void *trial = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (trial == MAP_FAILED)
        return false;
    const bool may = mlock2(trial, size, MLOCK_ONFAULT) == 0;
    munmap(trial, size);
    return may;
}

/* Pages are locked as they are first used, which leaves out idle stacks and libraries. The audio thread's
 * memory is written before it is handed over, and our own code is read in here. */
void service_lock_memory(void)
{
    if (!may_lock_plenty() || mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) != 0)
        log_warning(
            "memory is not locked, so swapping may cause dropouts; set the memlock limit to unlimited");
    mlock(__executable_start, (uintptr_t)edata - (uintptr_t)__executable_start);
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    struct service *s = timer->data;
    const bool stalled = live_is_stalled(s->live);
    const char *status = stalled                    ? "The audio has stalled"
                         : live_is_playing(s->live) ? "Playing"
                                                    : "Waiting for JACK";
    if (s->watched && !stalled)
        sd_notify(0, "WATCHDOG=1");
    if (status == s->shown)
        return;
    if (stalled)
        log_error("the audio has stalled: JACK no longer calls us");
    sd_notifyf(0, "STATUS=%s", s->shown = status);
}

void service_start(struct service *s, struct live *live)
{
    uint64_t watchdog_us = 0;
    *s = (struct service){ live, .watched = sd_watchdog_enabled(0, &watchdog_us) > 0 };
    ev_timer_init(&s->timer, on_timer, 0, s->watched ? fmin(1e-6 * (double)watchdog_us / 4, 1) : 1);
    s->timer.data = s;
    ev_timer_start(live_loop(live), &s->timer);
    sd_notify(0, "READY=1");
}

void service_reloading(void)
{
    sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%.0f", 1e6 * clock_now());
}

void service_reloaded(void)
{
    sd_notify(0, "READY=1");
}

void service_stopping(void)
{
    sd_notify(0, "STOPPING=1");
}

void service_stop(struct service *s)
{
    if (s->live)
        ev_timer_stop(live_loop(s->live), &s->timer);
}
