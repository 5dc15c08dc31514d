/* A floating beam search. For each number of sections it keeps the best candidates found, and makes new ones
 * from them: by adding a section, by adding two that cancel until the fit draws them apart, and by taking one
 * away and looking for a better. Rounds of this go on until nothing is left to try, or the work is spent. */
#include "dsp/align/solve.h"

#include "dsp/align/problem.h"
#include "dsp/random.h"

#include <complex.h>
#include <stdlib.h>

enum { LEVEL_SIZE = 64, MAX_STARTS = 128 };

/* How wide to look, and what is worth a section. Two feeds can match exactly, so their search goes deep; two
 * loudspeakers in a room never do, and have a minimum in every cycle, so theirs goes wide. */
struct policy {
    size_t first_starts; /* Single sections to try. */
    size_t width;        /* Candidates of a level to build on in one round. */
    size_t starts;       /* Sections to try on each. */
    double work;
    double floor;         /* A cost well below this is as good as none. */
    double section_toll;  /* A section must lower the cost by this share... */
    double delay_toll;    /* ...a second of delay by this... */
    double cycle_toll;    /* ...and each cycle away from the difference in arrival times by this. */
    double most_given_up; /* Of the cost, for all the tolls together. */
};

static const struct policy FOR_PROGRAMME = { 24, 3, 4, 6e8, 1e-5, 0.2, 0, 0, 1 };
static const struct policy FOR_MEASUREMENTS = { 128, 48, 4, 6e8, 0.015, 0.025, 1, 0.03, 0.015 };
/* Over a crossover only the sum is heard, so a few degrees are not worth a section. */
static const double CROSSOVER_OCTAVES = 3, CROSSOVER_FLOOR = 0.3;

struct entry {
    struct candidate c;
    bool grown, shrunk;
};

/* By rising cost. */
struct level {
    size_t n;
    struct entry entries[LEVEL_SIZE];
};

struct search {
    struct problem problem;
    struct policy policy;
    struct scan *scan;
    size_t depth; /* The most sections that can still pay. */
    double noise; /* The cost that the pair's own errors account for. */
    double same_delay, centre_hz;
    uint64_t seed;
    struct level levels[ALIGN_MAX_SECTIONS + 1];
    struct alignment starts[MAX_STARTS];
};

static bool is_spent(const struct search *s)
{
    return s->problem.work > s->policy.work;
}

/* In sections: one of first order counts a little less. */
static double size_of(const struct alignment *x)
{
    double size = 0;
    for (size_t k = 0; k < x->n_sections; k++)
        size += x->sections[k].order == 2 ? 1 : 0.75;
    return size;
}

static double score(const struct search *s, const struct candidate *c)
{
    const struct policy *p = &s->policy;
    double cycles = fabs(c->x.delay - s->problem.pair->arrival) * s->centre_hz;
    return log(c->cost + p->floor) + p->section_toll * size_of(&c->x) + p->delay_toll * fabs(c->x.delay) +
           p->cycle_toll * clamp(2 * (cycles - 0.6), 0, 3);
}

static bool is_same(const struct search *s, const struct candidate *a, const struct candidate *b)
{
    double tolerance = s->problem.pair->from_programme ? 0.02 : 0.002;
    return fabs(a->cost - b->cost) <= tolerance * a->cost + 1e-3 * s->policy.floor &&
           fabs(a->x.delay - b->x.delay) < s->same_delay && size_of(&a->x) == size_of(&b->x);
}

static void keep(struct search *s, const struct candidate *c)
{
    struct level *level = &s->levels[c->x.n_sections];
    struct entry entry = { .c = *c };
    size_t at = 0;
    while (at < level->n && !is_same(s, c, &level->entries[at].c))
        at++;
    if (at < level->n) {
        entry.grown = level->entries[at].grown;
        entry.shrunk = level->entries[at].shrunk;
    } else if (level->n < LEVEL_SIZE) {
        level->entries[level->n++].c.cost = INFINITY;
    } else {
        at--;
    }
    if (c->cost > level->entries[at].c.cost)
        return;
    for (; at > 0 && level->entries[at - 1].c.cost > c->cost; at--)
        level->entries[at] = level->entries[at - 1];
    level->entries[at] = entry;
}

static void descend(struct search *s, const struct alignment *start, bool thorough)
{
    struct candidate c = polish(&s->problem, start, thorough);
    if (!isfinite(c.cost))
        return;
    keep(s, &c);
    /* No further section could pay its toll. */
    double within_reach = s->noise + s->policy.floor;
    if (score(s, &c) < log(within_reach) + s->policy.section_toll * (size_of(&c.x) + 1) &&
        c.x.n_sections < s->depth)
        s->depth = c.x.n_sections;
}

static void add_section(struct search *s, const struct alignment *from, size_t n_starts)
{
    size_t n = scan_sections(s->scan, from, s->starts, n_starts);
    for (size_t k = 0; k < n && from->n_sections < s->depth; k++)
        descend(s, &s->starts[k], false);
}

/* A point drawn by its share of the cost. */
static double troubled_hz(struct search *s, const struct candidate *c)
{
    const struct pair *pair = s->problem.pair;
    double complex turns[PAIR_MAX_POINTS];
    problem_half_turns(&s->problem, &c->x, turns);
    double left = random_between(&s->seed, 0, c->cost);
    size_t i = 0;
    for (; i + 1 < pair->n && left >= 0; i++)
        left -= pair->points[i].weight * cimag(turns[i]) * cimag(turns[i]);
    return pair->points[i].hz;
}

/* A section turns the phase by a whole cycle, which spoils a fit that is nearly right. Two alike, on opposite
 * sides, can bend it by as little as is needed. */
static void add_twins(struct search *s, const struct candidate *from)
{
    struct alignment x = from->x;
    double hz = troubled_hz(s, from), q = random_log_between(&s->seed, 0.5, 2);
    x.sections[x.n_sections++] = (struct align_section){ SIDE_A, 2, hz * 0.99, q };
    x.sections[x.n_sections++] = (struct align_section){ SIDE_B, 2, hz * 1.01, q };
    descend(s, &x, false);
}

static void grow(struct search *s, const struct candidate *from)
{
    size_t n = from->x.n_sections;
    add_section(s, &from->x, n == 0 ? s->policy.first_starts : s->policy.starts);
    size_t n_twins = s->problem.pair->from_programme ? 3 : 1;
    for (size_t k = 0; k < n_twins && n + 2 <= s->depth; k++)
        add_twins(s, from);
}

static void shrink(struct search *s, const struct candidate *from)
{
    const struct alignment *x = &from->x;
    for (size_t k = 0; k < x->n_sections && !is_spent(s); k++) {
        struct alignment simpler[MAX_SIMPLER];
        size_t n = simplify(&s->problem, x, k, simpler);
        for (size_t i = 0; i < n; i++)
            descend(s, &simpler[i], false);
        if (x->n_sections > 1 && x->n_sections <= s->depth)
            add_section(s, &simpler[0], 2);
    }
}

/* Takes the best of the first `width` candidates that has not had this move. */
static bool take_next(struct level *level, size_t width, bool to_shrink, struct candidate *out)
{
    for (size_t k = 0; k < level->n && k < width; k++) {
        bool *done = to_shrink ? &level->entries[k].shrunk : &level->entries[k].grown;
        if (*done)
            continue;
        *done = true;
        *out = level->entries[k].c;
        return true;
    }
    return false;
}

static bool run_round(struct search *s, size_t width)
{
    bool moved = false;
    struct candidate c;
    for (size_t n = 0; n < s->depth; n++) {
        /* The scan tries every delay, so one candidate without sections stands for all. */
        size_t level_width = n == 0 ? 1 : width;
        /* Each level gets its share of the work that is left, so that the last is always reached. */
        double until = s->problem.work + (s->policy.work - s->problem.work) / (double)(s->depth - n + 1);
        while (n < s->depth && take_next(&s->levels[n], level_width, false, &c)) {
            grow(s, &c);
            moved = true;
            if (s->problem.work > until)
                break;
        }
    }
    for (size_t n = s->depth; n > 0; n--)
        for (size_t k = 0; k < (width + 3) / 4 && take_next(&s->levels[n], (width + 3) / 4, true, &c); k++) {
            shrink(s, &c);
            moved = true;
        }
    return moved;
}

static void explore(struct search *s, const struct alignment *guess)
{
    size_t n = scan_delays(s->scan, s->starts, MAX_STARTS);
    for (size_t k = 0; k < n; k++)
        descend(s, &s->starts[k], true);
    if (guess && guess->n_sections <= s->depth)
        descend(s, guess, false);
    size_t width = s->policy.width;
    while (!is_spent(s) && width <= 4 * s->policy.width)
        if (!run_round(s, width))
            width *= 2;
    for (size_t level = 1; level <= s->depth; level++)
        if (s->levels[level].n > 0) {
            struct alignment best = s->levels[level].entries[0].c.x;
            descend(s, &best, true);
        }
}

/* No worse than delay and polarity alone, and not far from the best of all. */
static double acceptable_cost(const struct search *s)
{
    double most = s->levels[0].entries[0].c.cost + 1e-9;
    for (size_t n = 1; n <= s->depth; n++)
        if (s->levels[n].n > 0)
            most = fmin(most, s->levels[n].entries[0].c.cost + s->policy.most_given_up);
    return most;
}

/* The best score: among the acceptable, or among the rivals of a winner. */
static const struct candidate *choose(const struct search *s, const struct candidate *winner)
{
    const struct candidate *best = NULL;
    double apart = 1 / (3 * s->centre_hz), most = acceptable_cost(s);
    for (size_t n = 0; n <= (winner ? winner->x.n_sections : s->depth); n++)
        for (size_t k = 0; k < s->levels[n].n; k++) {
            const struct candidate *c = &s->levels[n].entries[k].c;
            bool allowed = winner ? fabs(c->x.delay - winner->x.delay) >= apart : c->cost <= most;
            if (allowed && (!best || score(s, c) < score(s, best)))
                best = c;
        }
    return best;
}

static int by_side_and_frequency(const void *left, const void *right)
{
    const struct align_section *a = left, *b = right;
    return a->side != b->side ? (a->side == SIDE_A ? -1 : 1) : (a->hz > b->hz) - (a->hz < b->hz);
}

/* The weights are capped, so that a fit which cannot be exact is even. Where delay and polarity leave nothing
 * but noise, each point can count for all that it knows: under a loud bass that is five times as precise. */
static void sharpen_delay(const struct problem *problem, struct alignment *x)
{
    const struct pair *pair = problem->pair;
    const double least_noise = 1e-5, most_misfit = 2;
    double slope = 0, curvature = 0, squares = 0;
    for (const struct pair_point *p = pair->points; p < pair->points + pair->n; p++) {
        double noise = p->noise + least_noise, w = 2 * M_PI * p->hz / noise;
        double residual = pair_residual(p, x, problem->rate_hz) / noise;
        slope += w * residual;
        curvature += w * w;
        squares += residual * residual;
    }
    if (squares - slope * slope / curvature < most_misfit * (double)pair->n)
        x->delay += slope / curvature;
}

static struct alignment finished(struct search *s, const struct candidate *c)
{
    struct candidate better = polish(&s->problem, &c->x, true);
    struct alignment x = better.cost < c->cost ? better.x : c->x;
    if (s->problem.pair->from_programme && x.n_sections == 0)
        sharpen_delay(&s->problem, &x);
    qsort(x.sections, x.n_sections, sizeof x.sections[0], by_side_and_frequency);
    return x;
}

static void prepare(struct search *s, const struct pair *pair, const struct solve_options *o)
{
    problem_init(&s->problem, pair, o->rate_hz, o->max_q);
    s->policy = pair->from_programme ? FOR_PROGRAMME : FOR_MEASUREMENTS;
    if (!pair->from_programme && log2(pair->points[pair->n - 1].hz / pair->points[0].hz) < CROSSOVER_OCTAVES)
        s->policy.floor = CROSSOVER_FLOOR;
    s->policy.work *= o->effort > 0 ? o->effort : 1;
    /* With too few points for each section, any phase could be matched. */
    s->depth = (size_t)fmin(fmin((double)o->max_sections, ALIGN_MAX_SECTIONS), (double)pair->n / 6);
    s->centre_hz = pair_centre_hz(pair);
    s->same_delay = 0.1 / pair_rms_hz(pair);
    for (size_t i = 0; i < pair->n; i++)
        s->noise += pair->points[i].weight * pow(sin(pair->points[i].noise / 2), 2);
    s->scan = scan_new(&s->problem, s->depth > 0);
}

bool align_solve(const struct pair *pair, const struct solve_options *options, struct solution *out,
                 struct error *err)
{
    struct search *s = calloc(1, sizeof *s);
    if (!s)
        return error_no_memory(err);
    prepare(s, pair, options);
    if (s->scan)
        explore(s, options->guess);
    const struct candidate *winner = s->levels[0].n > 0 ? choose(s, NULL) : NULL;
    if (winner) {
        const struct candidate *second = pair->from_programme ? NULL : choose(s, winner);
        *out = (struct solution){ .best = finished(s, winner), .has_runner_up = second != NULL };
        if (second)
            out->runner_up = second->x;
    }
    bool solved = winner != NULL;
    scan_free(s->scan);
    free(s);
    return solved || error_no_memory(err);
}
