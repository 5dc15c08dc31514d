/* The entries of another tool's file, as stages and channel keys. */
#include "conf/number.h"
#include "ctl/apdesign/exchange/import.h"
#include "dsp/section.h"
#include "dsp/stages/types.h"

#include <complex.h>
#include <math.h>
#include <stdarg.h>
#include <string.h>

/* What is worked out from other numbers is rounded, so that the preset says 85 and not 85.0000000001. */
enum { DERIVED_DIGITS = 10 };

/* Coefficients that were rounded for print still pass; an equaliser band of 0.01 dB does not. */
static const double SAME_RESPONSE = 1e-3;

static void report(struct import *im, const char *lead, const char *format, va_list args)
{
    fputs(im->path, im->report);
    if (im->line)
        fprintf(im->report, ":%u", im->line);
    fprintf(im->report, ": %s", lead);
    vfprintf(im->report, format, args);
    fputc('\n', im->report);
}

void import_leave_out(struct import *im, const char *entry, const char *format, ...)
{
    /* Runs of space and control characters become one blank, and a long entry is cut between characters. */
    char lead[140] = "left out: ";
    size_t n = strlen(lead);
    for (; *entry && n < sizeof lead - 8 && (n < 110 || (*entry & 0xc0) == 0x80); entry++)
        if ((unsigned char)*entry > ' ')
            lead[n++] = *entry;
        else if (lead[n - 1] != ' ')
            lead[n++] = ' ';
    snprintf(lead + n, sizeof lead - n, "%s: ", *entry ? "..." : "");
    va_list args;
    va_start(args, format);
    report(im, lead, format, args);
    va_end(args);
}

void import_note(struct import *im, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    report(im, "note: ", format, args);
    va_end(args);
}

bool import_spend(struct import *im, size_t entries, struct error *err)
{
    im->n_entries += entries;
    return im->n_entries <= MAX_IMPORT_ENTRIES ||
           error_set(err, "too many entries: the limit is %d, over all channels", MAX_IMPORT_ENTRIES);
}

bool import_take_rate(struct import *im, double rate_hz, struct error *err)
{
    if (im->rate_known) {
        if (rate_hz != im->rate_hz)
            import_note(im, "the file is for %g Hz, and is read as if for %g Hz", rate_hz, im->rate_hz);
        return true;
    }
    if (!(rate_hz >= MIN_RATE_HZ && rate_hz <= MAX_RATE_HZ))
        return error_set(err, "the sample rate is %g Hz; give --rate from %d to %d", rate_hz, MIN_RATE_HZ,
                         MAX_RATE_HZ);
    im->rate_hz = rate_hz;
    im->rate_known = true;
    return true;
}

bool import_need_channels(struct import *im, size_t n, struct error *err)
{
    while (im->rig.n_channels < n) {
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "ch%zu", im->rig.n_channels + im->first_number);
        struct channel *c = rig_add_channel(&im->rig, name, err);
        if (!c || !import_spend(im, im->unnamed.n_stages, err))
            return false;
        if (!channel_copy(c, &im->unnamed))
            return error_no_memory(err);
        memcpy(c->name, name, sizeof name);
    }
    return true;
}

bool import_select(struct import *im, size_t channel, struct error *err)
{
    if (channel >= MAX_CHANNELS)
        return error_set(err, "too many channels: the limit is %d", MAX_CHANNELS);
    im->to.has[channel] = true;
    return import_need_channels(im, channel + 1, err);
}

/* Walks the selection, with *i from 0. NULL at the end. */
static struct channel *next_selected(struct import *im, size_t *i)
{
    while (*i < im->rig.n_channels && !im->to.all && !im->to.has[*i])
        ++*i;
    size_t at = (*i)++;
    return at < im->rig.n_channels                  ? &im->rig.channels[at]
           : at == im->rig.n_channels && im->to.all ? &im->unnamed
                                                    : NULL;
}

/* A section like the one before it raises that one's count. */
static bool repeats_last(struct channel *c, const struct stage *s)
{
    struct stage *last = c->n_stages ? &c->stages[c->n_stages - 1] : NULL;
    int count = stage_param_find(s->type, "count");
    if (!last || last->type != s->type || count < 0)
        return false;
    for (int i = 0; i < (int)s->type->n_params; i++)
        if (i != count && !value_equal(&last->values[i], &s->values[i]))
            return false;
    return stage_set_number(last, "count", last->values[count].number + 1, NULL);
}

static bool append(struct channel *c, const struct stage *s, struct error *err)
{
    if (repeats_last(c, s))
        return true;
    if (c->n_stages == MAX_IMPORT_STAGES)
        return error_set(err, "too many filters on one channel: the limit is %d", MAX_IMPORT_STAGES);
    struct stage *added = channel_insert_stage(c, c->n_stages, s->name, s->type);
    return (added && stage_copy(added, s)) || error_no_memory(err);
}

/* Clears s. `ok` is whether its values could be set. */
static bool add_stage(struct import *im, struct stage *s, bool ok, struct error *err)
{
    s->line = im->line;
    ok = ok && stage_check(s, im->rate_hz, err);
    size_t i = 0;
    for (struct channel *c = next_selected(im, &i); ok && c; c = next_selected(im, &i)) {
        ok = import_spend(im, 1, err) && append(c, s, err);
        im->n_imported++;
    }
    stage_clear(s);
    return ok;
}

static bool add_general(struct import *im, const double *a, size_t n, struct error *err)
{
    struct stage s;
    struct value coeffs = { .list = (double *)a, .n_list = (uint32_t)n };
    stage_init(&s, "ap", &stage_general);
    im->rate_used = true;
    return add_stage(
        im, &s, stage_set(&s, (size_t)stage_param_find(s.type, "coeffs"), &coeffs, im->rate_hz, err), err);
}

/* A section that lies past our ranges, or where a frequency would be held, is kept as coefficients. */
static bool add_section(struct import *im, int order, double hz, double q, struct error *err)
{
    if (!(hz > 0) || (order == 2 && !(q > 0)))
        return error_set(err, "%s is %g; it must be above 0", hz > 0 ? "Q" : "the frequency",
                         hz > 0 ? q : hz);
    struct stage s;
    stage_init(&s, "ap", order == 1 ? &stage_allpass1 : &stage_allpass2);
    bool in_range =
        stage_set_number(&s, "freq", hz, err) && (order == 1 || stage_set_number(&s, "q", q, err));
    double freq = hz / im->rate_hz;
    if (freq >= 0.5 || (in_range && freq <= MAX_FREQ_RATIO))
        return add_stage(im, &s, in_range, err);
    struct section section = order == 1 ? section_first(freq) : section_second(freq, q);
    return add_general(im, (double[]){ 1, section.a1, section.a2 }, (size_t)order + 1, err);
}

bool import_allpass1(struct import *im, double hz, struct error *err)
{
    return add_section(im, 1, hz, 0, err);
}

bool import_allpass2(struct import *im, double hz, double q, struct error *err)
{
    return add_section(im, 2, hz, q, err);
}

/* The Audio EQ Cookbook's bandwidth, which allows for the bilinear transform's warping. */
bool import_allpass2_octaves(struct import *im, double hz, double bandwidth, struct error *err)
{
    double w = 2 * M_PI * hz / im->rate_hz;
    if (!(bandwidth > 0))
        return error_set(err, "the bandwidth is %g; it must be above 0", bandwidth);
    if (!(w > 0 && w < M_PI))
        return error_set(err, "the frequency is %g Hz; it must be above 0 and below half the sample rate",
                         hz);
    im->rate_used = true;
    return add_section(im, 2, hz,
                       number_round(0.5 / sinh(M_LN2 / 2 * bandwidth * w / sin(w)), DERIVED_DIGITS), err);
}

bool import_delay(struct import *im, struct value time, bool whole_samples, struct error *err)
{
    double samples = value_samples(&time, im->rate_hz), whole = round(samples);
    if (whole_samples && samples > 0 && fabs(samples - whole) > 1e-6) {
        import_note(im, "the delay is rounded from %.6g to %.0f samples, as %s does", samples, whole,
                    im->format);
        time.number = time.in_samples ? whole : number_round(whole * 1000 / im->rate_hz, 15);
        im->rate_used = im->rate_used || !time.in_samples;
    }
    struct stage s;
    stage_init(&s, "wait", &stage_delay);
    return add_stage(im, &s, stage_set(&s, (size_t)stage_param_find(s.type, "time"), &time, im->rate_hz, err),
                     err);
}

bool import_gain(struct import *im, double db, bool inverted, struct error *err)
{
    size_t i = 0;
    for (struct channel *c = next_selected(im, &i); c; c = next_selected(im, &i)) {
        struct value *gain = &c->keys[KEY_GAIN];
        if (db == -INFINITY)
            c->keys[KEY_MUTE] = (struct value){ .number = 1, .given = true };
        else if (db != 0)
            *gain = (struct value){ .number = gain->number + db, .given = true, .line = im->line };
        if (inverted)
            c->keys[KEY_INVERT].number = 1 - c->keys[KEY_INVERT].number;
        im->n_imported += db != 0 || inverted;
        if (!import_spend(im, 1, err))
            return false;
    }
    return true;
}

bool import_factor(struct import *im, double factor, struct error *err)
{
    double db = 20 * log10(fabs(factor));
    return import_gain(im, fabs(db) < 1e-6 ? 0 : db, factor < 0, err);
}

static double complex evaluate(const double *p, size_t n, double freq)
{
    double complex z = cexp(-2 * M_PI * I * freq), sum = 0;
    while (n > 0)
        sum = sum * z + p[--n];
    return sum;
}

/* Whether B / A is k * C / A. At low frequencies every filter's coefficients are nearly alike, so it is the
 * responses that are compared, also at a second-order pole, where a narrow band would hide. */
static bool responds_as(const double *b, const double *a, const double *c, double k, size_t n)
{
    double difference[MAX_COEFFICIENTS];
    for (size_t i = 0; i < n; i++) {
        difference[i] = b[i] - k * c[i];
        if (n > 3 && !(fabs(difference[i]) <= 1e-6 * (fabs(b[i]) + fabs(k))))
            return false;
    }
    double pole = n == 3 ? acos(clamp(-a[1] / (1 + a[2]), -1, 1)) / (2 * M_PI) : 0;
    for (int i = 0; i <= 32; i++) {
        double freq = i == 32 ? pole : 0.5 * pow(0.7, i);
        if (!(cabs(evaluate(difference, n, freq)) <= SAME_RESPONSE * cabs(k * evaluate(a, n, freq))))
            return false;
    }
    return true;
}

static bool add_allpass(struct import *im, const double *a, size_t n, struct error *err)
{
    if (n > 3)
        return add_general(im, a, n, err);
    struct section s = { .order = (int)n - 1, .a1 = a[1], .a2 = n == 3 ? a[2] : 0 };
    if (!section_is_stable(&s))
        return error_set(err, "the filter is unstable: it has a pole on or outside the unit circle");
    im->rate_used = true;
    return add_section(im, s.order, number_round(section_freq(&s) * im->rate_hz, DERIVED_DIGITS),
                       n == 3 ? number_round(section_q(&s), DERIVED_DIGITS) : 0, err);
}

bool import_coefficients(struct import *im, const char *entry, const double *b, const double *a, size_t n,
                         struct error *err)
{
    if (n == 0 || a[0] == 0)
        return error_set(err, "a0 must not be 0");
    while (n > 1 && a[n - 1] == 0 && b[n - 1] == 0)
        n--;
    double top[MAX_COEFFICIENTS], bottom[MAX_COEFFICIENTS], mirrored[MAX_COEFFICIENTS];
    for (size_t i = 0; i < n; i++) {
        top[i] = b[i] / a[0];
        bottom[i] = mirrored[n - 1 - i] = a[i] / a[0];
    }
    if (n == 1 || responds_as(top, bottom, bottom, top[0], n))
        return import_factor(im, top[0], err);
    if (responds_as(top, bottom, mirrored, top[n - 1], n))
        return add_allpass(im, bottom, n, err) && import_factor(im, top[n - 1], err);
    import_leave_out(im, entry, "not an allpass");
    return true;
}
