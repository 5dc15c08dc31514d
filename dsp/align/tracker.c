/* Each step takes one reading of the delay from the last half second. The delay moves only when the newest
 * readings lie on one line, and that line has left the present delay by more than their doubt. The line's
 * slope is the drift, which is carried forward to the time at which the change will be heard. */
#include "dsp/align/tracker.h"

#include <math.h>
#include <string.h>

static const struct band BAND = { 30, 16000 };
static const double READING_S = 0.6, WINDOW_S = 0.085;
static const double MOST_DRIFT = 500e-6;
static const double COAST_S = 2;    /* A drift is followed this long past the last reading, over a pause. */
static const double FORGET_S = 8;   /* An older reading says nothing of the drift. */
static const double AHEAD_S = 0.14; /* Half a step and half a glide. */
/* A tone or a chord fixes the delay only to a period. In octaves, as a standard deviation. */
static const double LEAST_SPREAD = 0.4;
enum { STEPS_BETWEEN_SEARCHES = 5, READINGS_TO_MOVE = 3, READINGS_FOR_DRIFT = 5 };

struct step {
    const struct feeds *feeds;
    const struct chain *chains;
    double now;
};

static double spread_in_octaves(const struct pair *pair)
{
    double centre = pair_centre_hz(pair), sum = 0;
    for (const struct pair_point *p = pair->points; p < pair->points + pair->n; p++)
        sum += p->weight * pow(log2(p->hz / centre), 2);
    return sqrt(sum);
}

/* Noise makes the delay uncertain. So does a phase that no delay fits: the best one then moves with the
 * programme's spectrum. Both count as they do in the fit, by the square of the frequency. */
static void assess(const struct pair *pair, const struct alignment *x, double rate_hz,
                   struct tracker_reading *r)
{
    double total = 0, variance = 0, misfit = 0;
    for (const struct pair_point *p = pair->points; p < pair->points + pair->n; p++) {
        double w = 2 * M_PI * p->hz, lever = p->weight * w * w;
        total += lever;
        variance += pow(p->weight * w * p->noise, 2);
        misfit += lever * (pow(pair_residual(p, x, rate_hz), 2) - 2 * p->noise * p->noise);
    }
    misfit = sqrt(fmax(misfit, 0) / total);
    r->doubt = 4 * sqrt(variance) / total + 3 * misfit / sqrt(total);
    r->is_clean = misfit < 0.3;
}

static bool take_reading(const struct step *s, double input_delay, struct tracker_reading *r)
{
    const struct feeds *f = s->feeds;
    struct alignment known = { .delay = input_delay };
    struct cross_options options = { feeds_overlap(f, llround(-input_delay * f->rate_hz)), BAND, WINDOW_S,
                                     &known };
    options.span = span_common(
        options.span, (struct span){ options.span.end - llround(READING_S * f->rate_hz), options.span.end });
    struct pair pair;
    struct cross_result result;
    if (!cross_measure(f, &options, &pair, &result, NULL) || pair.n < MIN_COHERENT_BANDS ||
        result.coherence < LEAST_COHERENCE || spread_in_octaves(&pair) < LEAST_SPREAD)
        return false;
    double shift = pair_add_chains(&pair, s->chains);
    struct solution found;
    if (!align_solve(&pair, &(struct solve_options){ .rate_hz = f->rate_hz, .max_q = ALIGN_MAX_Q }, &found,
                     NULL))
        return false;
    /* Programme is heard when the later feed brings it. */
    double age = ((double)f->side[SIDE_A].frames - result.centre) / f->rate_hz - fmax(-input_delay, 0);
    *r = (struct tracker_reading){
        .time = s->now - age,
        .delay = found.best.delay + s->chains[SIDE_B].delay - s->chains[SIDE_A].delay,
        .inverted = found.best.inverted ^ s->chains[SIDE_A].inverted ^ s->chains[SIDE_B].inverted,
        .input_delay = found.best.delay - shift,
        .evidence = result.evidence
    };
    assess(&pair, &found.best, f->rate_hz, r);
    return true;
}

static bool follows_on(const struct tracker_reading *r, const struct tracker_reading *last, double rate_hz)
{
    double drift = MOST_DRIFT * fmin(fabs(r->time - last->time), 2 * TRACKER_STEP_S);
    return fabs(r->delay - last->delay) < 0.5 / rate_hz + drift + r->doubt + last->doubt;
}

static bool is_silent(const struct feed *feed, double rate_hz)
{
    const float *end = feed->samples + feed->frames;
    for (const float *x = end - (int64_t)fmin(TRACKER_STEP_S * rate_hz, (double)feed->frames); x < end; x++)
        if (fabsf(*x) > 1e-5F)
            return false;
    return true;
}

/* One drum sample in two different bars can fill a reading, so all of the history must agree too. */
static bool search(const struct step *s, struct tracker_reading *out)
{
    const struct feeds *f = s->feeds;
    double delay;
    struct cross_result whole;
    return programme_find_delay(f, PROGRAMME_MAX_DELAY_S, BAND, &delay, NULL) &&
           programme_compare(f, (struct span){ 0, f->side[SIDE_A].frames }, BAND, delay, &whole, NULL) &&
           whole.coherence >= 1.3 * LEAST_COHERENCE && take_reading(s, delay, out);
}

/* Listening near the last reading is cheap, and is trusted for small moves. Any other delay must come from a
 * search of the whole range, which can tell when the programme leaves it in doubt. */
static bool next_reading(struct tracker *t, const struct step *s, struct tracker_reading *out)
{
    const struct feeds *f = s->feeds;
    if (is_silent(&f->side[SIDE_A], f->rate_hz) && is_silent(&f->side[SIDE_B], f->rate_hz))
        return false;
    const struct tracker_reading *last = &t->readings[0];
    bool is_near =
        t->n_readings > 0 && take_reading(s, last->input_delay, out) && follows_on(out, last, f->rate_hz);
    if (is_near && out->evidence > 0.6 * last->evidence && ++t->n_steps % STEPS_BETWEEN_SEARCHES != 0)
        return true;
    const double clear_lead = 1.3;
    struct tracker_reading far;
    if (!search(s, &far))
        return is_near;
    if (!is_near || far.evidence > clear_lead * out->evidence)
        *out = far;
    return true;
}

struct line {
    size_t n;
    double time, delay, slope; /* It passes through the weighted mean of its readings. */
    double doubt, span;
};

static double weight_of(const struct tracker_reading *r, double rate_hz)
{
    return 1 / (r->doubt * r->doubt + pow(0.1 / rate_hz, 2));
}

static struct line fit_line(const struct tracker_reading *r, size_t n, double rate_hz)
{
    struct line l = { .n = n, .span = r[0].time - r[n - 1].time };
    double total = 0, spread = 0;
    for (size_t k = 0; k < n; k++)
        total += weight_of(&r[k], rate_hz);
    for (size_t k = 0; k < n; k++) {
        double share = weight_of(&r[k], rate_hz) / total;
        l.time += share * r[k].time;
        l.delay += share * r[k].delay;
        l.doubt += share * r[k].doubt;
    }
    for (size_t k = 0; k < n; k++) {
        double weight = weight_of(&r[k], rate_hz), dt = r[k].time - l.time;
        spread += weight * dt * dt;
        l.slope += weight * dt * (r[k].delay - l.delay);
    }
    l.slope = spread > 0 ? clamp(l.slope / spread, -MOST_DRIFT, MOST_DRIFT) : 0;
    return l;
}

static double line_at(const struct line *l, double time)
{
    return l->delay + l->slope * (time - l->time);
}

static bool line_holds(const struct line *l, const struct tracker_reading *r, double rate_hz)
{
    const double time_doubt_s = 0.1;
    for (size_t k = 0; k < l->n; k++) {
        bool flipped = r[k].inverted != r[0].inverted && r[k].is_clean && r[0].is_clean;
        double allowed = 0.1 / rate_hz + r[k].doubt + fabs(l->slope) * time_doubt_s;
        if (flipped || r[0].time - r[k].time > FORGET_S || fabs(r[k].delay - line_at(l, r[k].time)) > allowed)
            return false;
    }
    return true;
}

/* Through as many of the newest readings as agree. Its slope is 0 unless the drift stands out. */
static bool longest_line(const struct tracker *t, double rate_hz, struct line *l)
{
    for (size_t n = t->n_readings; n >= READINGS_TO_MOVE; n--) {
        *l = fit_line(t->readings, n, rate_hz);
        if (!line_holds(l, t->readings, rate_hz))
            continue;
        if (fabs(l->slope * l->span) < 0.1 / rate_hz + l->doubt)
            l->slope = 0;
        if (n < READINGS_FOR_DRIFT) { /* A short slope may be the tail of a jump, so it is not carried on. */
            l->delay = line_at(l, t->readings[0].time);
            l->slope = 0;
        }
        return true;
    }
    return false;
}

static void follow(struct tracker *t, const struct line *l, double now, double rate_hz)
{
    const struct tracker_reading *newest = &t->readings[0];
    double target = line_at(l, now + AHEAD_S);
    double still =
        l->slope != 0 ? 0.15 / rate_hz : (l->n == TRACKER_READINGS ? 0.06 : 0.15) / rate_hz + l->doubt;
    bool must_flip = newest->inverted != t->inverted && newest->is_clean;
    if (t->state != TRACKER_LISTENING && fabs(target - t->delay) < still && !must_flip)
        return;
    const double as_good_as_whole = 0.03;
    double samples = target * rate_hz;
    t->delay = fabs(samples - round(samples)) < as_good_as_whole ? round(samples) / rate_hz : target;
    t->inverted = newest->inverted;
}

void tracker_step(struct tracker *t, const struct feeds *recent, double now, const struct chain chains[2])
{
    struct step step = { recent, chains, now };
    struct tracker_reading reading;
    bool is_fresh = next_reading(t, &step, &reading);
    if (is_fresh) {
        memmove(t->readings + 1, t->readings, (TRACKER_READINGS - 1) * sizeof reading);
        t->readings[0] = reading;
        t->n_readings += t->n_readings < TRACKER_READINGS;
    }
    struct line line;
    if (longest_line(t, recent->rate_hz, &line) && (is_fresh || now - t->readings[0].time < COAST_S)) {
        follow(t, &line, now, recent->rate_hz);
        t->state = TRACKER_LOCKED;
    } else if (t->state == TRACKER_LOCKED) {
        t->state = TRACKER_HOLDING;
    }
}

void tracker_interrupt(struct tracker *t)
{
    t->n_readings = 0;
    t->state = t->state == TRACKER_LISTENING ? TRACKER_LISTENING : TRACKER_HOLDING;
}
