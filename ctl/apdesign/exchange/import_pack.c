/* An exported phase equaliser has more sections than a channel has stages. Several are multiplied into each
 * `general` stage. Poles that lie close together do not survive that, so each stage takes its sections from
 * all over the band, and the result is checked. */
#include "ctl/apdesign/exchange/import.h"
#include "dsp/response.h"
#include "dsp/section.h"
#include "dsp/stages/types.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

enum {
    MOST_IN_A_STAGE = (MAX_COEFFICIENTS - 1) / 2,
    MOST_SECTIONS = MAX_STAGES * MOST_IN_A_STAGE,
    CHECKS = 400
};

static const double WORST_ERROR = 1e-5; /* -100 dB */

static int by_frequency(const void *a, const void *b)
{
    double x = section_freq(a), y = section_freq(b);
    return (x > y) - (x < y);
}

/* Moves the sections out of the channel, and leaves its delays. */
static bool take_sections(struct channel *c, struct section *sections, size_t *n)
{
    for (size_t k = c->n_stages; k-- > 0;) {
        const struct design *d = c->stages[k].design;
        if (d->kind != DESIGN_CASCADE)
            continue;
        if (*n + d->n_sections > MOST_SECTIONS)
            return false;
        for (uint32_t i = 0; i < d->n_sections; i++)
            sections[(*n)++] = d->sections[i];
        channel_remove_stage(c, &c->stages[k]);
    }
    return true;
}

static bool add_product(struct channel *c, const struct section *sections, size_t n, size_t stride,
                        double rate_hz)
{
    long double product[MAX_COEFFICIENTS] = { 1 };
    uint32_t order = 0;
    for (size_t k = 0; k < n; k += stride) {
        order += (uint32_t)sections[k].order;
        if (order >= MAX_COEFFICIENTS)
            return false;
        for (uint32_t i = order; i > 0; i--)
            product[i] += sections[k].a1 * product[i - 1] + (i > 1 ? sections[k].a2 * product[i - 2] : 0);
    }
    double list[MAX_COEFFICIENTS];
    for (uint32_t i = 0; i <= order; i++)
        list[i] = (double)product[i];
    struct stage *s = channel_insert_stage(c, c->n_stages, "ap", &stage_general);
    struct value coeffs = { .list = list, .n_list = order + 1 };
    return s && stage_set(s, (size_t)stage_param_find(s->type, "coeffs"), &coeffs, rate_hz, NULL) &&
           stage_prepare(s, rate_hz, NULL);
}

static bool responds_alike(const struct channel *a, const struct channel *b, double rate_hz)
{
    for (int i = 0; i < CHECKS; i++) {
        double hz = 5 * pow(0.1 * rate_hz, (double)i / CHECKS);
        double complex x = channel_response(a, hz).h, y = channel_response(b, hz).h;
        if (!(cabs(x - y) <= WORST_ERROR * cabs(x)))
            return false;
    }
    return true;
}

static bool pack(struct channel *c, double rate_hz)
{
    struct section sections[MOST_SECTIONS];
    size_t n = 0;
    if (!take_sections(c, sections, &n) || c->n_stages >= MAX_STAGES)
        return false;
    qsort(sections, n, sizeof *sections, by_frequency);
    size_t room = MAX_STAGES - c->n_stages;
    for (size_t first = 0; first < room && first < n; first++)
        if (!add_product(c, sections + first, n - first, room, rate_hz))
            return false;
    return true;
}

bool import_pack(struct channel *c, double rate_hz, struct error *err)
{
    for (size_t k = 0; k < c->n_stages; k++)
        if (!stage_prepare(&c->stages[k], rate_hz, err))
            return false;
    struct channel before;
    if (!channel_copy(&before, c))
        return error_no_memory(err);
    bool ok =
        (pack(c, rate_hz) && responds_alike(&before, c, rate_hz)) ||
        error_set(err, "%s has %zu filters, which cannot be packed into %d stages without changing the sound",
                  c->name, before.n_stages, MAX_STAGES);
    channel_clear(&before);
    return ok;
}
