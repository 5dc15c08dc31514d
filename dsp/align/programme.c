#include "dsp/align/programme.h"

#include "dsp/align/correlate.h"

#include <math.h>
#include <stdlib.h>

static const double SILENT_RMS = 1e-5; /* -100 dBFS */
static const double SHORTEST_S = 0.1;
static const double WINDOW_S = 0.34, RIVAL_WINDOW_S = 0.085;
static const double LEAST_HEIGHT = 5;
/* A delay this near is a rival even if it is out of range: a narrow search must not make a tone look sure. */
static const double ALWAYS_RIVAL_S = 0.1;
/* The lag of the peak includes some of the group delay of any filters. */
static const double RANGE_SLACK_S = 0.005;

static bool check_feeds(const struct feeds *f, const struct likeness *l, double tone_share, struct error *err)
{
    for (size_t side = 0; side < 2; side++)
        if (l->rms[side] < SILENT_RMS)
            return error_set(err, "%s is silent", f->side[side].name);
    for (size_t side = 0; side < 2; side++)
        if (l->tone_share[side] > tone_share)
            return error_set(
                err,
                "%s is a single tone (%.0f Hz), which matches at every period; use music, speech "
                "or noise",
                f->side[side].name, l->tone_hz[side]);
    return true;
}

static bool unrelated(const struct feeds *f, double max_delay_s, struct error *err)
{
    return error_set(
        err,
        "%s and %s are unrelated: they share no programme within %g ms either way (the coherence "
        "is too low)",
        f->side[SIDE_A].name, f->side[SIDE_B].name, 1000 * max_delay_s);
}

bool programme_compare(const struct feeds *feeds, struct span span, struct band band, double delay,
                       struct cross_result *result, struct error *err)
{
    struct alignment known = { .delay = delay };
    struct cross_options options = { span, band, RIVAL_WINDOW_S, &known };
    struct pair pair;
    return cross_measure(feeds, &options, &pair, result, err);
}

/* Peaks of similar height are judged by coherence, on the same stretch of A: a riff that returns is alike,
 * but only the true lag explains all of the programme. */
static bool judge_rivals(const struct feeds *f, const int64_t *lags, size_t n, struct band band,
                         double max_delay_s, int64_t *winner, struct error *err)
{
    struct span span = feeds_overlap(f, lags[0]);
    for (size_t k = 1; k < n; k++)
        span = span_common(span, feeds_overlap(f, lags[k]));
    struct cross_result at[MAX_LAG_PEAKS];
    size_t best = 0;
    for (size_t k = 0; k < n; k++) {
        if (!programme_compare(f, span, band, -(double)lags[k] / f->rate_hz, &at[k], err))
            return false;
        best = at[k].evidence > at[best].evidence ? k : best;
    }
    if (at[best].coherence < LEAST_COHERENCE)
        return unrelated(f, max_delay_s, err);
    const double clear_lead = 1.4;
    for (size_t k = 0; k < n; k++)
        if (k != best && at[k].evidence * clear_lead >= at[best].evidence)
            return error_set(
                err,
                "the programme repeats, so the delay is ambiguous: %.1f ms and %.1f ms fit alike; "
                "use programme that varies",
                1000 * (double)lags[best] / f->rate_hz, 1000 * (double)lags[k] / f->rate_hz);
    *winner = lags[best];
    return true;
}

static bool choose_lag(const struct feeds *f, const struct likeness *l, double max_delay_s, struct band band,
                       int64_t *lag, struct error *err)
{
    if (l->n_peaks == 0 || l->peaks[0].height < LEAST_HEIGHT)
        return unrelated(f, max_delay_s, err);
    int64_t rivals[MAX_LAG_PEAKS], in_range = llround((max_delay_s + RANGE_SLACK_S) * f->rate_hz);
    int64_t in_reach = llround(fmax(max_delay_s + RANGE_SLACK_S, ALWAYS_RIVAL_S) * f->rate_hz);
    size_t n = 0;
    for (size_t k = 0; k < l->n_peaks; k++)
        if (l->peaks[k].height > l->peaks[0].height / 2 && llabs(l->peaks[k].lag) <= in_reach)
            rivals[n++] = l->peaks[k].lag;
    *lag = n > 0 ? rivals[0] : l->peaks[0].lag;
    if (n > 1 && !judge_rivals(f, rivals, n, band, max_delay_s, lag, err))
        return false;
    return llabs(*lag) <= in_range ||
           error_set(err, "%s is %.1f ms later than %s, beyond the largest delay allowed (%g ms)",
                     f->side[*lag > 0 ? SIDE_B : SIDE_A].name, 1000 * (double)llabs(*lag) / f->rate_hz,
                     f->side[*lag > 0 ? SIDE_A : SIDE_B].name, 1000 * max_delay_s);
}

bool programme_find_delay(const struct feeds *feeds, double max_delay_s, struct band band, double *delay,
                          struct error *err)
{
    for (size_t side = 0; side < 2; side++)
        if ((double)feeds->side[side].frames < SHORTEST_S * feeds->rate_hz)
            return error_set(err, "%s is too short: a recording needs at least %g s", feeds->side[side].name,
                             SHORTEST_S);
    double reach = fmax(max_delay_s, PROGRAMME_MAX_DELAY_S) + RANGE_SLACK_S;
    struct likeness l;
    const double surely_a_tone = 0.99, mostly_a_tone = 0.8;
    if (!correlate(feeds, llround(reach * feeds->rate_hz), band, &l, err) ||
        !check_feeds(feeds, &l, surely_a_tone, err))
        return false;
    int64_t lag = 0;
    if (!choose_lag(feeds, &l, max_delay_s, band, &lag, err)) {
        check_feeds(feeds, &l, mostly_a_tone, err); /* The better reason, if it applies. */
        return false;
    }
    *delay = -(double)lag / feeds->rate_hz;
    return true;
}

static bool listen(const struct feeds *f, const struct programme_options *o, const struct alignment *known,
                   struct pair *pair, struct error *err)
{
    struct band band = { o->band.low_hz, fmin(o->band.high_hz, 0.45 * o->solve.rate_hz) };
    struct cross_options options = { feeds_overlap(f, llround(-known->delay * f->rate_hz)), band, WINDOW_S,
                                     known };
    struct cross_result result;
    if (!cross_measure(f, &options, pair, &result, err))
        return false;
    return (pair->n >= MIN_COHERENT_BANDS && result.coherence >= LEAST_COHERENCE) ||
           unrelated(f, o->max_delay_s, err);
}

/* The group delay at the middle of the slowest section, in seconds. */
static double longest_ring(const struct alignment *x)
{
    double longest = 0;
    for (const struct align_section *s = x->sections; s < x->sections + x->n_sections; s++)
        longest = fmax(longest, (s->order == 2 ? 4 * s->q : 1) / (2 * M_PI * s->hz));
    return longest;
}

/* Good enough to measure by: with it applied, the feeds are nearly the same. A section that rings for a good
 * part of the window blurs the first measurement, so then there is a second. */
static bool rough_alignment(const struct feeds *f, const struct programme_options *o, struct pair *pair,
                            struct solution *rough, struct error *err)
{
    struct alignment known = { 0 };
    struct solve_options quick = o->solve;
    quick.rate_hz = f->rate_hz;
    quick.effort = 0.4;
    if (!programme_find_delay(f, o->max_delay_s, o->band, &known.delay, err) ||
        !listen(f, o, &known, pair, err) || !align_solve(pair, &quick, rough, err))
        return false;
    known = rough->best;
    quick.guess = &known;
    quick.effort = 0.1;
    return longest_ring(&known) < WINDOW_S / 20 ||
           (listen(f, o, &known, pair, err) && align_solve(pair, &quick, rough, err));
}

bool programme_align(const struct feeds *feeds, const struct programme_options *options, struct pair *pair,
                     struct solution *out, struct error *err)
{
    struct solution rough;
    if (!rough_alignment(feeds, options, pair, &rough, err) ||
        !listen(feeds, options, &rough.best, pair, err))
        return false;
    struct solve_options final = options->solve;
    final.guess = &rough.best;
    if (options->chains) {
        rough.best.delay += pair_add_chains(pair, options->chains);
        rough.best.inverted ^= options->chains[SIDE_A].inverted != options->chains[SIDE_B].inverted;
    }
    return align_solve(pair, &final, out, err);
}
