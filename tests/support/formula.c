#include "tests/support/formula.h"

#include "conf/config.h"
#include "tests/support/check.h"

typedef long double complex number;

struct place {
    const struct stage *stage;
    number z;
    long double rate_hz;
};

static const struct value *value_of(const struct place *p, const char *name)
{
    int index = stage_param_find(p->stage->type, name);
    require(index >= 0, "%s has no %s", p->stage->type->name, name);
    return &p->stage->values[index];
}

static long double get(const struct place *p, const char *name)
{
    return value_of(p, name)->number;
}

static long double samples(const struct place *p)
{
    const struct value *time = value_of(p, "time");
    return time->in_samples ? time->number : time->number * p->rate_hz / 1000;
}

static number power(number x, long double exponent)
{
    return x == 0 ? 0 : cexpl(exponent * clogl(x));
}

static long double held(const struct place *p, long double hz)
{
    return fminl(hz, 0.49L * p->rate_hz);
}

/* s over twice the rate, by the bilinear transform. */
static number bilinear(const struct place *p)
{
    return (p->z - 1) / (p->z + 1);
}

/* s / w0, pre-warped at w0. */
static number s_over(const struct place *p, long double hz)
{
    return bilinear(p) / tanl(M_PIl * held(p, hz) / p->rate_hz);
}

static number lag(const struct place *p, long double hz)
{
    return (1 - s_over(p, hz)) / (1 + s_over(p, hz));
}

static number comb(const struct place *p, number g, long double length)
{
    number late = power(p->z, -fmaxl(roundl(length), 1));
    return (late - conjl(g)) / (1 - g * late);
}

static number delay(const struct place *p)
{
    return power(p->z, -samples(p));
}

static number allpass1(const struct place *p)
{
    return power((get(p, "form") == 0 ? 1 : -1) * lag(p, get(p, "freq")), get(p, "count"));
}

static number allpass2(const struct place *p)
{
    number s = s_over(p, get(p, "freq"));
    return power((s * s - s / get(p, "q") + 1) / (s * s + s / get(p, "q") + 1), get(p, "count"));
}

static number pole(const struct place *p)
{
    number z0 = get(p, "radius") * cexpl(2 * M_PIl * I * held(p, get(p, "freq")) / p->rate_hz);
    return comb(p, z0, 1) * comb(p, conjl(z0), 1);
}

static number schroeder(const struct place *p)
{
    return comb(p, get(p, "g"), samples(p));
}

static number pulse(const struct place *p)
{
    number g = get(p, "g") * cexpl(I * get(p, "angle") * M_PIl / 180);
    return comb(p, g, samples(p)) * comb(p, conjl(g), samples(p));
}

static number general(const struct place *p)
{
    const struct value *a = value_of(p, "coeffs");
    number above = 0, below = 0;
    for (uint32_t k = 0; k < a->n_list; k++) {
        above = above / p->z + a->list[k];
        below = below / p->z + a->list[a->n_list - 1 - k];
    }
    return get(p, "sign") * above / below;
}

static number pade(const struct place *p)
{
    number x = 2 * samples(p) * bilinear(p), above = 0, below = 0, x_to_k = 1;
    int n = (int)get(p, "order");
    for (int k = 0; k <= n; k++) {
        long double c = tgammal(2 * n - k + 1) / tgammal(k + 1) / tgammal(n - k + 1);
        above += (k % 2 ? -c : c) * x_to_k;
        below += c * x_to_k;
        x_to_k *= x;
    }
    return above / below;
}

static number lattice(const struct place *p)
{
    long double r = get(p, "r"), l = get(p, "l"), c = get(p, "c");
    long double w0 = value_of(p, "c")->given ? 1 / sqrtl(l * c) : r / l;
    number s = w0 * s_over(p, w0 / (2 * M_PIl)), impedance = s * l / (1 + s * s * l * c);
    return (r - impedance) / (r + impedance);
}

/* Thiran's coefficients cancel past any precision at long delays. His filter is also (1 - T) / (1 + T), where
 * T is the continued fraction of tanh(D artanh x), cut off at the order. */
static number bridged_t(const struct place *p)
{
    long double d = samples(p);
    int order = (int)fminl(2 * get(p, "sections"), ceill(d - 1e-9L));
    number x = bilinear(p), fraction = 2 * order - 1;
    for (int k = order - 1; k > 0; k--)
        fraction = 2 * k - 1 + (d * d - k * k) * x * x / fraction;
    return (fraction - d * x) / (fraction + d * x);
}

/* An LFO at a rate of 0 stays where its phase puts it: p runs from 0 to 1 and back in 360 degrees. */
static long double phaser_position(const struct place *p)
{
    if (get(p, "rate") != 0 || get(p, "shape") >= SHAPE_MANUAL)
        return get(p, "position");
    long double cosine = cosl(get(p, "phase") * M_PIl / 180);
    return get(p, "shape") == SHAPE_SINE ? (1 - cosine) / 2 : acosl(cosine) / M_PIl;
}

static number phaser(const struct place *p)
{
    long double low = held(p, get(p, "low")), high = held(p, get(p, "high"));
    number chain = power(lag(p, low * powl(high / low, phaser_position(p))), get(p, "stages"));
    return 1 - get(p, "mix") + get(p, "mix") * chain / (1 - get(p, "feedback") / p->z * chain);
}

static number diffuser(const struct place *p)
{
    number wet = 1;
    for (int i = 0; i < (int)get(p, "sections"); i++)
        wet *= comb(p, get(p, "g"), p->stage->design->combs.lengths[i]);
    return 1 - get(p, "mix") + get(p, "mix") * wet;
}

long double complex formula_at(const struct stage *s, long double complex z, double rate_hz)
{
    static const struct {
        const char *type;
        number (*formula)(const struct place *);
    } formulas[] = {
        { "delay", delay },       { "allpass1", allpass1 },   { "allpass2", allpass2 },
        { "pole", pole },         { "schroeder", schroeder }, { "pulse", pulse },
        { "general", general },   { "pade", pade },           { "lattice", lattice },
        { "t-section", lattice }, { "bridged-t", bridged_t }, { "phaser", phaser },
        { "diffuser", diffuser },
    };
    size_t i = 0;
    while (i < COUNT(formulas) && strcmp(formulas[i].type, s->type->name) != 0)
        i++;
    require(i < COUNT(formulas), "%s has no formula", s->type->name);
    return formulas[i].formula(&(struct place){ s, z, rate_hz });
}

long double complex formula_response(const struct stage *s, double hz, double rate_hz)
{
    return formula_at(s, cexpl(2 * M_PIl * I * hz / rate_hz), rate_hz);
}

const struct stage *stage_from(double rate_hz, const char *format, ...)
{
    static struct channel kept[8];
    static size_t n_made;
    static char text[16384];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    struct channel *c = &kept[n_made++ % COUNT(kept)];
    channel_clear(c);
    struct error err;
    struct stage *s = config_add_stage(c, "s", text, rate_hz, &err);
    require(s && stage_prepare(s, rate_hz, &err), "%.200s: %s", text, err.text);
    return s;
}

const char *stage_refusal(const char *text)
{
    static struct error err;
    struct channel c = { 0 };
    require(!config_add_stage(&c, "s", text, DEFAULT_RATE_HZ, &err), "%s was accepted", text);
    channel_clear(&c);
    return err.text;
}
