/* Schroeder sections in series. Their lengths are mutually prime, so that echoes seldom coincide. */
#include "dsp/random.h"
#include "dsp/stages/parts.h"

enum { SECTIONS, SIZE, G, SEED, MIX };

static const struct param params[] = {
    [SECTIONS] = { .name = "sections",
                   .help = "How many Schroeder sections",
                   .kind = PARAM_WHOLE,
                   .min = 1,
                   .max = MAX_COMBS,
                   .initial = 6,
                   .fader_min = 1,
                   .fader_max = MAX_COMBS },
    [SIZE] = { .name = "size",
               .help = "The sum of their lengths",
               .unit = UNIT_MS,
               .min = 1,
               .max = 2000,
               .initial = 40,
               .fader_min = 1,
               .fader_max = 200,
               .scale = SCALE_LOG },
    [G] = { .name = "g", .help = "Each echo over the one before", RANGE_G },
    [SEED] = { .name = "seed",
               .help = "Picks the lengths; two seeds decorrelate two channels",
               .kind = PARAM_WHOLE,
               .max = 0x1p64,
               .initial = 1,
               .fader_max = 32 },
    [MIX] = { .name = "mix", .help = "From dry to wet; only 1 is an allpass", RANGE_SHARE, .initial = 1 },
};

static bool is_prime_or_one(uint32_t n)
{
    for (uint32_t k = 2; k * k <= n; k++)
        if (n % k == 0)
            return false;
    return true;
}

/* The lengths so far are primes or 1. The last one need only share no factor with them, so it can close the
 * sum. */
static bool can_follow(const uint32_t *lengths, uint32_t n, uint32_t length, bool is_last)
{
    for (uint32_t i = 0; i < n; i++)
        if (length == lengths[i] || (lengths[i] > 1 && length % lengths[i] == 0))
            return false;
    return is_last || is_prime_or_one(length);
}

static uint32_t nearest_length(const uint32_t *lengths, uint32_t n, double wanted, bool is_last)
{
    uint32_t centre = (uint32_t)fmax(round(wanted), 1);
    for (uint32_t step = 0;; step++) {
        if (step < centre && can_follow(lengths, n, centre - step, is_last))
            return centre - step;
        if (can_follow(lengths, n, centre + step, is_last))
            return centre + step;
    }
}

/* Shares `size` out from short to long, the longest being about `spread` times the shortest. Returns the sum.
 */
static double share_out(struct combs_design *c, double size, double spread, uint64_t seed)
{
    double weights[MAX_COMBS], weight_left = 0, sum = 0;
    for (uint32_t i = 0; i < c->n; i++) {
        weights[i] = pow(spread, (i + random_between(&seed, 0, 1)) / c->n);
        weight_left += weights[i];
    }
    for (uint32_t i = 0; i < c->n; i++) {
        c->lengths[i] = nearest_length(c->lengths, i, (size - sum) * weights[i] / weight_left, i + 1 == c->n);
        sum += c->lengths[i];
        weight_left -= weights[i];
    }
    return sum;
}

/* Where there are too few primes near the mean length, a wider spread takes in the small ones. */
static double pick_lengths(struct combs_design *c, double size, uint64_t seed)
{
    double best = INFINITY;
    for (int widening = 0; widening < 8 && fabs(best - size) > 0.02 * size; widening++) {
        struct combs_design trial = *c;
        double sum = share_out(&trial, size, ldexp(6, 2 * widening), seed);
        if (fabs(sum - size) < fabs(best - size)) {
            best = sum;
            *c = trial;
        }
    }
    return best;
}

static struct design *design(const struct value *values, double rate_hz, struct error *err)
{
    struct design *d = parts_new(DESIGN_COMBS, rate_hz, 0, err);
    if (!d)
        return NULL;
    struct combs_design *c = &d->combs;
    c->section = (struct section){ .a1 = -values[G].number, .order = 1 };
    c->mix = values[MIX].number;
    c->n = (uint32_t)values[SECTIONS].number;
    double size = value_samples(&values[SIZE], rate_hz);
    double sum = pick_lengths(c, size, (uint64_t)fmod(values[SEED].number, 0x1p64));
    if (sum > 1.1 * size)
        parts_note(d, true, "%u mutually prime lengths do not fit in the size, and add up to %.3g ms", c->n,
                   1000 * sum / rate_hz);
    return d;
}

const struct stage_type stage_diffuser = {
    .name = "diffuser",
    .help = "Schroeder sections in series, to smear or decorrelate",
    .params = params,
    .n_params = COUNT(params),
    .design = design,
};
