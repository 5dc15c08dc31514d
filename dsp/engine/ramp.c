#include "dsp/engine/ramp.h"

#include <string.h>

void ramp_pin(struct ramp *r, int64_t adopted_at, int64_t *due)
{
    if (r->fresh)
        r->start += adopted_at;
    r->fresh = false;
    if (due && r->start + r->frames < *due)
        *due = r->start + r->frames;
}

int64_t ramp_frames_left(const struct ramp *r, int64_t now)
{
    return r->start + r->frames - (r->fresh ? 0 : now);
}

bool ramp_is_over(const struct ramp *r, int64_t now)
{
    return !r->fresh && ramp_frames_left(r, now) <= 0;
}

void ramps_pin(struct ramps *r, int64_t adopted_at, int64_t *due)
{
    for (uint32_t i = 0; i < r->n; i++)
        ramp_pin(&r->ramp[i], adopted_at, due);
}

void ramps_add(struct ramps *r, uint32_t frames, int64_t now)
{
    int64_t left = r->n ? ramp_frames_left(&r->ramp[r->n - 1], now) : 0;
    r->ramp[r->n++] = ramp_fresh(0, left > frames ? (uint32_t)left : frames);
}

bool ramps_drop_oldest(struct ramps *r, int64_t now)
{
    if (r->n == 0 || !ramp_is_over(&r->ramp[0], now))
        return false;
    memmove(r->ramp, r->ramp + 1, --r->n * sizeof r->ramp[0]);
    return true;
}

bool glide_advance(struct glide *g, double target, uint32_t frames, int64_t now)
{
    bool changed = false;
    while (ramps_drop_oldest(&g->ramps, now)) {
        memmove(g->point, g->point + 1, MAX_RAMPS * sizeof g->point[0]);
        changed = true;
    }
    if (glide_target(g) == target || g->ramps.n == MAX_RAMPS)
        return changed;
    ramps_add(&g->ramps, frames, now);
    g->point[g->ramps.n] = target;
    return true;
}
