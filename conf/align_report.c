#include "conf/align_report.h"

#include "dsp/align/chain.h"

#include <math.h>

static const char *delayed_name(const struct align_report *r, double delay)
{
    return r->names[delay < 0 ? SIDE_A : SIDE_B];
}

static void write_delay(FILE *out, const struct align_report *r)
{
    const struct alignment *x = &r->solution->best;
    double samples[2];
    alignment_delays(x, r->rate_hz, samples);
    if (x->delay == 0)
        fprintf(out, "delay             none");
    else
        fprintf(out, "delay             %s by %.4f ms (%.3f samples)", delayed_name(r, x->delay),
                1000 * fabs(x->delay), fabs(x->delay) * r->rate_hz);
    if (samples[SIDE_A] > 0 && samples[SIDE_B] > 0)
        fprintf(out, ", and both by %d samples to make the fraction exact", ALIGN_PAD_SAMPLES);
    fprintf(out, "\npolarity          %s%s\n", x->inverted ? "invert " : "unchanged",
            x->inverted ? r->names[SIDE_B] : "");
}

static void write_sections(FILE *out, const struct align_report *r)
{
    const struct alignment *x = &r->solution->best;
    if (x->n_sections == 0)
        fprintf(out, "allpass           none\n");
    for (const struct align_section *s = x->sections; s < x->sections + x->n_sections; s++)
        if (s->order == 1)
            fprintf(out, "allpass           %s: %.1f Hz, first order\n", r->names[s->side], s->hz);
        else
            fprintf(out, "allpass           %s: %.1f Hz, q %.2f\n", r->names[s->side], s->hz, s->q);
}

static void write_other_choices(FILE *out, const struct align_report *r)
{
    const struct alignment *x = &r->solution->runner_up;
    fprintf(out, "arrival           %s is %.2f ms early\n", delayed_name(r, r->pair->arrival),
            1000 * fabs(r->pair->arrival));
    if (r->solution->has_runner_up)
        fprintf(out, "runner-up         delay %s by %.3f ms, polarity %s, %zu allpass: loss %.2f dB\n",
                delayed_name(r, x->delay), 1000 * fabs(x->delay), x->inverted ? "inverted" : "unchanged",
                x->n_sections, pair_figures(r->pair, x, r->rate_hz).loss_db);
}

void align_report_write(FILE *out, const struct align_report *r)
{
    const struct pair *pair = r->pair;
    struct pair_figures after = pair_figures(pair, &r->solution->best, r->rate_hz);
    write_delay(out, r);
    write_sections(out, r);
    fprintf(out, "band              %.0f to %.0f Hz (%zu points)\n", pair->points[0].hz,
            pair->points[pair->n - 1].hz, pair->n);
    fprintf(out, "phase difference  before %.1f, after %.1f degrees RMS\n", r->before.degrees, after.degrees);
    fprintf(out, "summation loss    before %.2f dB, after %.2f dB\n", r->before.loss_db, after.loss_db);
    if (!pair->from_programme)
        write_other_choices(out, r);
}

static bool is_held_back_by_q(const struct align_report *r)
{
    const struct alignment *x = &r->solution->best;
    for (const struct align_section *s = x->sections; r->max_q > 0 && s < x->sections + x->n_sections; s++)
        if (s->order == 2 && s->q > 0.99 * r->max_q)
            return true;
    return false;
}

void align_report_doubts(const struct align_report *r, void (*warn)(void *context, const char *text),
                         void *context)
{
    /* An onset is vague by a fifth of a cycle or so. */
    const double a_cycle = 0.8, poor_loss_db = 1.5, poor_degrees = 20, fair_degrees = 1;
    const struct alignment *x = &r->solution->best;
    struct pair_figures after = pair_figures(r->pair, x, r->rate_hz);
    double hz = pair_centre_hz(r->pair), apart = fabs(x->delay - r->pair->arrival);
    char text[400];
    if (!r->pair->from_programme && apart * hz >= a_cycle) {
        snprintf(
            text, sizeof text,
            "the delay is %.1f ms, or %.1f cycles at %.0f Hz, from the difference in arrival times: steady "
            "tones will sum, but transients will not line up",
            1000 * apart, apart * hz, hz);
        warn(context, text);
    }
    if (r->pair->from_programme ? after.degrees > poor_degrees : after.loss_db > poor_loss_db) {
        snprintf(text, sizeof text,
                 "%.0f degrees of difference are left: the two differ by more than delay, polarity and a few "
                 "allpass sections",
                 after.degrees);
        warn(context, text);
    } else if (r->pair->from_programme && after.degrees > fair_degrees && is_held_back_by_q(r)) {
        warn(context, "a section is as sharp as is allowed; a higher --max-q may fit better");
    }
}
