/* The text of each format. Names are safe to print anywhere, since they hold only letters, digits, _ and -.
 */
#include "conf/number.h"
#include "ctl/apdesign/exchange/export.h"

#include <math.h>
#include <string.h>

#define EXACT(x) number_exact(x).text
#define PLAIN(x) number_plain(x).text

static double factor_of(const struct chain *chain)
{
    return (chain->inverted ? -1 : 1) * number_round(exp10(chain->db / 20), 12);
}

static void write_mark(const struct export *ex, const char *lead)
{
    fprintf(ex->out, "%s" EXPORT_MARK "%s Hz\n", lead, EXACT(ex->rate_hz));
}

/* Exactly three decimals would be read as a group of thousands, so such an Fc gets a fourth. */
static void write_ap(FILE *out, const struct step *step)
{
    struct number_text hz = number_plain(step->hz);
    const char *point = strchr(hz.text, '.');
    fprintf(out, "ON AP Fc %s%s Hz Q %s\n", hz.text, point && strlen(point) == 4 ? "0" : "", PLAIN(step->q));
}

static void write_apo_chain(FILE *out, const struct chain *chain)
{
    char channel[NAME_SIZE] = { chain->position ? 'R' : 'L' };
    if (chain->position > 1)
        snprintf(channel, sizeof channel, "%zu", chain->position + 1);
    fprintf(out, "\n# %s\nChannel: %s\n", chain->name, channel);
    if (chain->db != 0)
        fprintf(out, "Preamp: %s dB\n", PLAIN(chain->db));
    if (chain->inverted)
        fprintf(out, "Copy: %s=-1*%s\n", channel, channel);
    for (size_t i = 0; i < chain->n_steps; i++) {
        const struct step *step = &chain->steps[i];
        if (i == 0 || step->stage != step[-1].stage)
            fprintf(out, "# %s: %s\n", step->stage->name, step->stage->type->name);
        if (step->section.order == 0) {
            fprintf(out, "Delay: %s %s\n", PLAIN(step->time.number),
                    step->time.in_samples ? "samples" : "ms");
        } else if (step->section.order == 1) {
            fprintf(out, "Filter: ON IIR Order 1 Coefficients %s 1 1 %s\n", PLAIN(step->section.a1),
                    PLAIN(step->section.a1));
        } else {
            fputs("Filter: ", out);
            write_ap(out, step);
        }
    }
}

void export_write_apo(const struct export *ex)
{
    write_mark(ex, "# ");
    for (size_t i = 0; i < ex->n_chains; i++)
        write_apo_chain(ex->out, &ex->chains[i]);
}

void export_write_rew(const struct export *ex)
{
    const struct chain *chain = &ex->chains[0];
    fputs("Filter Settings file\n\nRoom EQ V5.19\n\n", ex->out);
    write_mark(ex, "Notes:");
    fprintf(ex->out, "\nEqualiser: Generic\n%s\n", chain->name);
    for (size_t i = 0; i < chain->n_steps; i++) {
        fprintf(ex->out, "Filter %2zu: ", i + 1);
        write_ap(ex->out, &chain->steps[i]);
    }
}

/* No name holds a point, so these cannot collide. */
static void write_filter_name(FILE *out, const struct chain *chain, size_t i)
{
    if (i < chain->n_steps)
        fprintf(out, "\"%s.%s.%zu\"", chain->name, chain->steps[i].stage->name, i + 1);
    else
        fprintf(out, "\"%s.gain\"", chain->name);
}

static size_t count_filters(const struct chain *chain)
{
    return chain->n_steps + (chain->db != 0 || chain->inverted);
}

static void write_camilladsp_filter(FILE *out, const struct chain *chain, size_t i)
{
    const struct step *step = i < chain->n_steps ? &chain->steps[i] : NULL;
    fputs("  ", out);
    write_filter_name(out, chain, i);
    fprintf(out, ":\n    type: %s\n    parameters:\n",
            !step                 ? "Gain"
            : step->section.order ? "Biquad"
                                  : "Delay");
    if (!step)
        fprintf(out, "      gain: %s\n      inverted: %s\n", PLAIN(chain->db),
                chain->inverted ? "true" : "false");
    else if (step->section.order == 0)
        fprintf(out, "      delay: %s\n      unit: %s\n      subsample: %s\n", PLAIN(step->time.number),
                step->time.in_samples ? "samples" : "ms", step->stage->design->n_sections ? "true" : "false");
    else if (step->section.order == 1)
        fprintf(out, "      type: AllpassFO\n      freq: %s\n", PLAIN(step->hz));
    else
        fprintf(out, "      type: Allpass\n      freq: %s\n      q: %s\n", PLAIN(step->hz), PLAIN(step->q));
}

void export_write_camilladsp(const struct export *ex)
{
    write_mark(ex, "# ");
    fputs("filters:\n", ex->out);
    for (size_t c = 0; c < ex->n_chains; c++)
        for (size_t i = 0; i < count_filters(&ex->chains[c]); i++)
            write_camilladsp_filter(ex->out, &ex->chains[c], i);
    fputs("pipeline:\n", ex->out);
    for (size_t c = 0; c < ex->n_chains; c++) {
        const struct chain *chain = &ex->chains[c];
        fprintf(ex->out, "  - type: Filter\n    channels: [%zu]\n    names:%s\n", chain->position,
                count_filters(chain) ? "" : " []");
        for (size_t i = 0; i < count_filters(chain); i++) {
            fputs("      - ", ex->out);
            write_filter_name(ex->out, chain, i);
            fputc('\n', ex->out);
        }
    }
}

/* The numerator is the denominator backwards. */
static void numerator_of(const struct section *s, double b[3])
{
    b[0] = s->order == 1 ? s->a1 : s->a2;
    b[1] = s->order == 1 ? 1 : s->a1;
    b[2] = s->order == 1 ? 0 : 1;
}

void export_write_minidsp(const struct export *ex)
{
    const struct chain *chain = &ex->chains[0];
    size_t n = count_filters(chain);
    for (size_t i = 0; i < n; i++) {
        struct section s = { 0 };
        double b[3] = { factor_of(chain) };
        if (i < chain->n_steps) {
            s = chain->steps[i].section;
            numerator_of(&s, b);
        }
        fprintf(ex->out, "biquad%zu,\nb0=%s,\nb1=%s,\nb2=%s,\na1=%s,\na2=%s%s\n", i + 1, PLAIN(b[0]),
                PLAIN(b[1]), PLAIN(b[2]), PLAIN(-s.a1), PLAIN(-s.a2), i + 1 < n ? "," : "");
    }
    fprintf(ex->report, "note: these biquads hold at %g Hz only; give the device's own rate with --rate\n",
            ex->rate_hz);
}

/* The section after step *i, or NULL. */
static const struct step *next_section(const struct chain *chain, size_t *i)
{
    while (*i < chain->n_steps)
        if (chain->steps[(*i)++].section.order)
            return &chain->steps[*i - 1];
    return NULL;
}

static bool same_sections(const struct chain *a, const struct chain *b)
{
    for (size_t i = 0, k = 0;;) {
        const struct step *x = next_section(a, &i), *y = next_section(b, &k);
        if (!x || !y)
            return x == y;
        if (x->hz != y->hz || x->q != y->q)
            return false;
    }
}

static double delay_samples(const struct chain *chain, double rate_hz)
{
    double samples = 0;
    for (size_t i = 0; i < chain->n_steps; i++)
        samples += round(value_samples(&chain->steps[i].time, rate_hz));
    return samples;
}

/* Writes the effects for n chains that have the same sections. `remix` picks their channels from the file. */
static void write_sox_line(const struct export *ex, const struct chain *chains, size_t n, bool remix)
{
    FILE *out = ex->out;
    const char *space = "";
    if (remix || factor_of(chains) != 1) {
        fputs(remix ? "remix" : "vol ", out);
        for (size_t c = 0; c < n; c++) {
            if (remix)
                fprintf(out, " %zuv", chains[c].position + 1);
            fputs(PLAIN(factor_of(&chains[c])), out);
        }
        space = " ";
    }
    size_t i = 0;
    for (const struct step *step = next_section(chains, &i); step;
         step = next_section(chains, &i), space = " ")
        if (step->section.order == 2)
            fprintf(out, "%sallpass %s %sq", space, PLAIN(step->hz), PLAIN(step->q));
        else
            fprintf(out, "%sbiquad %s 1 0 1 %s 0", space, PLAIN(step->section.a1), PLAIN(step->section.a1));
    while (n > 0 && delay_samples(&chains[n - 1], ex->rate_hz) == 0)
        n--;
    for (size_t c = 0; c < n; c++)
        fprintf(out, "%s%s %.0fs", c ? "" : space, c ? "" : "delay", delay_samples(&chains[c], ex->rate_hz));
    fputc('\n', out);
}

/* SoX puts every channel through the same filters, so channels that differ need a run each. */
void export_write_sox(const struct export *ex)
{
    bool alike = true;
    for (size_t c = 1; c < ex->n_chains; c++)
        alike = alike && same_sections(&ex->chains[0], &ex->chains[c]);
    if (alike) {
        write_sox_line(ex, ex->chains, ex->n_chains, ex->n_chains > 1);
        return;
    }
    for (size_t c = 0; c < ex->n_chains; c++)
        write_sox_line(ex, &ex->chains[c], 1, true);
    fputs("note: the channels' filters differ, so each has its own line: run SoX for each, and join them "
          "with sox -M\n",
          ex->report);
}
