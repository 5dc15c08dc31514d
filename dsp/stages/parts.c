#include "dsp/stages/parts.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

struct design *parts_new(enum design_kind kind, double rate_hz, uint32_t n_sections, struct error *err)
{
    struct design *d = design_new(kind, rate_hz, n_sections);
    if (!d)
        (void)error_no_memory(err);
    return d;
}

void parts_note(struct design *d, bool is_warning, const char *format, ...)
{
    size_t used = strlen(d->note);
    if (used > 0 && used + 2 < sizeof d->note)
        used += (size_t)snprintf(d->note + used, sizeof d->note - used, "; ");
    va_list args;
    va_start(args, format);
    vsnprintf(d->note + used, sizeof d->note - used, format, args);
    va_end(args);
    d->note_is_warning |= is_warning;
}

double parts_freq(struct design *d, const char *name, double hz)
{
    double top_hz = MAX_FREQ_RATIO * d->rate_hz;
    if (hz <= top_hz)
        return hz / d->rate_hz;
    parts_note(d, true, "%s of %g Hz is too high for a rate of %g Hz, and is held at %g Hz", name, hz,
               d->rate_hz, top_hz);
    return MAX_FREQ_RATIO;
}

void parts_repeat(struct design *d, struct section section)
{
    for (uint32_t i = 0; i < d->n_sections; i++)
        d->sections[i] = section;
}

struct design *parts_comb(struct section section, const struct value *time, double rate_hz, struct error *err)
{
    struct design *d = parts_new(DESIGN_COMBS, rate_hz, 0, err);
    if (!d)
        return NULL;
    double length = round(value_samples(time, rate_hz));
    /* Held, not refused: a rig must outlive a change to a lower rate. */
    if (length < 1)
        parts_note(d, true, "time is under one sample at a rate of %g Hz, and is held at one", rate_hz);
    d->combs = (struct combs_design){
        .section = section, .mix = 1, .n = 1, .lengths = { (uint32_t)fmax(length, 1) }
    };
    return d;
}
