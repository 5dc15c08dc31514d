#include "dsp/engine/fade.h"

#include "dsp/engine/motion.h"
#include "dsp/section.h"

#include <math.h>
#include <stdlib.h>

enum { PROBES = 24 };

static uint32_t sections_of(const struct unit *u)
{
    const struct design *d = unit_design(u);
    return d->kind == DESIGN_CASCADE ? d->n_sections : d->kind == DESIGN_ROTATE ? d->rotate.n_first : 0;
}

/* How long the sections together hold back the frequency of `probe`. One section passes the signal from the
 * start, however long it rings; it takes several at one frequency to make a hole. */
static double lag_at(const struct section *probe, struct unit *const *units, size_t n, double rate_hz)
{
    const double cosine = probe->order == 1 ? (probe->a1 < 0 ? 1 : -1) : -probe->a1 / (1 + probe->a2);
    const double freq = clamp(acos(cosine) / (2 * M_PI), 20 / rate_hz, 0.45);
    double total = 0, longest = 0;
    for (size_t i = 0; i < n; i++)
        for (uint32_t k = 0; k < sections_of(units[i]); k++) {
            const double delay = section_group_delay(&unit_design(units[i])->sections[k], freq);
            total += delay;
            longest = fmax(longest, delay);
        }
    return total - 2 * longest;
}

static double sections_lag(struct unit *const *units, size_t n, double rate_hz)
{
    size_t count = 0, seen = 0;
    for (size_t i = 0; i < n; i++)
        count += sections_of(units[i]);
    double lag = 0;
    for (size_t i = 0; i < n && count > 2; i++)
        for (uint32_t k = 0; k < sections_of(units[i]); k++)
            if (seen++ % (count / PROBES + 1) == 0)
                lag = fmax(lag, lag_at(&unit_design(units[i])->sections[k], units, n, rate_hz));
    return fmin(lag, 2 * rate_hz);
}

/* How long until the whole signal comes out of a unit with delay memory. */
static double memory_lag(const struct unit *u)
{
    const struct design *d = unit_design(u);
    if (d->kind == DESIGN_DELAY)
        return u->role == ROLE_SOUND ? d->delay.whole + 2.0 * d->n_sections : 0;
    if (d->kind ==
        DESIGN_PHASER) /* Where its sections are at their highest; below that counts as settling. */
        return d->phaser.stages / (M_PI * fmax(d->phaser.low, d->phaser.high));
    double lag = 0;
    if (d->kind == DESIGN_COMBS)
        for (uint32_t i = 0; i < d->combs.n; i++)
            lag += (double)d->combs.section.order * d->combs.lengths[i];
    /* The echoes of several combs spread well past the sum of their lengths. */
    return d->kind == DESIGN_COMBS && d->combs.n > 1 ? 2.5 * lag : lag;
}

size_t fade_head(struct unit *const *incoming, size_t n)
{
    size_t head = 0;
    while (head < n && incoming[head]->role == ROLE_RECORD)
        head++;
    return head < n && incoming[head]->history ? head + 1 : head;
}

/* How long until a tap at the head has history to read. */
static int64_t history_wait(struct unit *const *incoming, size_t head, int64_t now)
{
    if (head == 0 || incoming[head - 1]->role == ROLE_RECORD)
        return 0;
    const struct unit *tap = incoming[head - 1];
    const int64_t wait = ramp_frames_left(&tap->history->whole_from, now) + unit_design(tap)->delay.whole;
    return wait > 0 ? wait : 0;
}

/* Crossfades in series multiply their dips, so one keeps a third of a glide clear of those before it. */
static int64_t stagger(int64_t start, struct unit *const *before, size_t n, const struct scene *s)
{
    const int64_t gap = s->glide / 3 + 1;
    int64_t shift = 0;
    for (size_t i = 0; i < n && shift < 6 * gap;) {
        const struct fade *other = before[i++]->fade;
        if (other && other->cross.fresh && llabs(other->cross.start - start - shift) < gap) {
            shift += gap;
            i = 0;
        }
    }
    return shift;
}

struct fade *fade_new(struct unit *const *chain, size_t first, size_t n_units, const struct scene *s)
{
    struct fade *f = calloc(1, sizeof *f);
    if (!f)
        return NULL;
    struct unit *const *incoming = chain + first;
    const size_t n = n_units - first, head = fade_head(incoming, n);
    double lag = sections_lag(incoming + head, n - head, s->rate_hz), settling = 0;
    for (size_t i = head; i < n; i++) {
        if (!incoming[i]->history)
            settling = fmax(settling, design_settling(unit_design(incoming[i])));
        lag += memory_lag(incoming[i]);
    }
    f->quick = lag + settling <= s->glide / 10.0;
    const uint32_t onset = f->quick ? s->glide : s->glide / 2 + 1;
    const int64_t warm_up = f->quick ? 0 : (int64_t)(onset + lag + fmin(3 * settling, 2.0 * s->glide));
    int64_t wait = history_wait(incoming, head, s->now);
    wait += stagger(wait + warm_up, chain, first, s);
    f->onset = ramp_fresh(wait, onset);
    f->cross = ramp_fresh(wait + warm_up, s->glide);
    for (size_t i = head, whole_from = (size_t)wait + s->glide; i < n; i++) {
        if (incoming[i]->role == ROLE_RECORD)
            incoming[i]->history->whole_from = ramp_fresh((int64_t)whole_from, 0);
        whole_from += (size_t)memory_lag(incoming[i]);
    }
    return f;
}

bool fade_cancel(struct fade *f, const struct scene *s)
{
    const int64_t wait = ramp_frames_left(&f->cross, s->now) - f->cross.frames;
    int waiting = GATE_WAITING;
    return (double)wait > fmax(4.0 * s->glide, 0.2 * s->rate_hz) &&
           atomic_compare_exchange_strong(&f->gate, &waiting, GATE_CANCELLED);
}
