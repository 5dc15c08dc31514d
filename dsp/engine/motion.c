#include "dsp/engine/motion.h"

#include "dsp/engine/svf.h"

static double section_settling(const struct section *s)
{
    const double discriminant = s->a1 * s->a1 - 4 * s->a2;
    const double radius = discriminant < 0 ? sqrt(s->a2) : (fabs(s->a1) + sqrt(discriminant)) / 2;
    return 1 / fmax(1 - radius, 1e-12);
}

/* A sudden move overshoots by as much as the phase shifts. A slow one overshoots by the rate at which the
 * group delay falls. `spacing` is the length of a comb, or 1. */
static double section_strain(const struct section *from, const struct section *to, double spacing,
                             double frames)
{
    if (from->order != to->order)
        return INFINITY;
    const struct svf a = svf_of(from), b = svf_of(to);
    const double in_g = fabs(log(b.g / a.g)), in_k = fabs(log(b.k / a.k));
    const double q = from->order == 1 ? 0 : 1 / fmin(a.k, b.k);
    const double settling = spacing * fmax(section_settling(from), section_settling(to));
    const double sudden = fmax(4 * q, from->order) * in_g + in_k;
    const double slow = ((3.5 * q + 2) * in_g + 3 * in_k) * settling / frames;
    return isfinite(sudden) ? fmin(sudden, slow) : INFINITY;
}

static double cascade_strain(const struct design *from, const struct design *to, double frames)
{
    double strain = 0;
    for (uint32_t i = 0; i < to->n_sections && strain <= MAX_STRAIN; i++)
        strain += section_strain(&from->sections[i], &to->sections[i], 1, frames);
    return strain;
}

static double longest_comb(const struct combs_design *c)
{
    uint32_t longest = 0;
    for (uint32_t i = 0; i < c->n; i++)
        longest = c->lengths[i] > longest ? c->lengths[i] : longest;
    return longest;
}

static double combs_strain(const struct combs_design *from, const struct combs_design *to, double frames)
{
    if (from->n != to->n)
        return INFINITY;
    for (uint32_t i = 0; i < to->n; i++)
        if (from->lengths[i] != to->lengths[i])
            return INFINITY;
    /* The combs of a diffuser do not resonate together. */
    return sqrt(to->n) * section_strain(&from->section, &to->section, longest_comb(to), frames);
}

/* The time that a signal takes through the sections, at their lowest. */
static double phaser_loop_frames(const struct phaser_design *p)
{
    return p->stages / (M_PI * fmin(p->low, p->high));
}

static double phaser_span(const struct phaser_design *p)
{
    return fabs(log(p->high / p->low));
}

static bool has_lfo(const struct phaser_design *p)
{
    return p->shape == SHAPE_SINE || p->shape == SHAPE_TRIANGLE;
}

bool phaser_needs_passivity(const struct phaser_design *p)
{
    if (!has_lfo(p))
        return p->shape == SHAPE_CV;
    const double sweep_per_loop = M_PI * p->rate * phaser_span(p) * phaser_loop_frames(p);
    return sweep_per_loop > 0 && (fabs(p->feedback) + 0.05) * exp(sweep_per_loop) > 0.9;
}

/* How far the sections may be from where they would have been, in nepers of frequency. */
static double phaser_shift(const struct unit *u, const struct phaser_design *to, const struct scene *s)
{
    const struct phaser_design *from = &unit_design(u)->phaser;
    double in_p = fabs(to->position - from->position);
    if (has_lfo(to)) {
        const double origin = lfo_origin(to->rate, u, s) - u->lfo->origin;
        const double cycles = origin + to->phase - from->phase + (to->rate - from->rate) * (double)s->now;
        in_p = fmin(1, M_PI * fabs(remainder(cycles, 1)));
    }
    return fmax(fabs(log(to->low / from->low)), fabs(log(to->high / from->high))) + phaser_span(to) * in_p;
}

static double phaser_strain(const struct unit *u, const struct wish *w, double frames, const struct scene *s)
{
    const struct phaser_design *from = &unit_design(u)->phaser, *to = &w->design->phaser;
    if (from->stages != to->stages || from->shape != to->shape || u->cv_slot != w->cv_slot ||
        phaser_needs_passivity(from) != phaser_needs_passivity(to))
        return INFINITY;
    const double resonance = 1 / (1 - fmax(fabs(from->feedback), fabs(to->feedback)));
    const double shift = phaser_shift(u, to, s);
    const double sudden = resonance * (to->stages * shift + fabs(to->feedback - from->feedback));
    /* With notches or peaks, the level on the way may be far above that at both ends, however slow the move.
     */
    if (resonance > 1 || from->mix < 1 || to->mix < 1)
        return sudden / 2;
    return fmin(sudden, shift * fmax(phaser_loop_frames(from), phaser_loop_frames(to)) / frames);
}

double motion_strain(const struct unit *u, const struct wish *w, double frames, const struct scene *s)
{
    const struct design *from = unit_design(u), *to = w->design;
    if (from->kind != to->kind || from->inverted != to->inverted || from->n_sections != to->n_sections)
        return INFINITY;
    switch (to->kind) {
    case DESIGN_CASCADE:
        return cascade_strain(from, to, frames);
    case DESIGN_COMBS:
        return combs_strain(&from->combs, &to->combs, frames);
    case DESIGN_PHASER:
        return phaser_strain(u, w, frames, s);
    case DESIGN_ROTATE: /* Only the angle may move, and turning a pair in quadrature keeps the level. */
        return from->rotate.n_first == to->rotate.n_first && cascade_strain(from, to, frames) == 0 ? 0
                                                                                                   : INFINITY;
    default:
        return INFINITY;
    }
}

double motion_strain_left(const struct unit *u, int64_t now)
{
    return u->strain == 0 ? 0 : u->strain * exp((double)(u->strain_at - now) / u->strain_frames);
}

bool motion_has_room(const struct unit *u)
{
    return u->ramps.n < (unit_design(u)->kind == DESIGN_PHASER ? 1 : MAX_RAMPS);
}

double design_settling(const struct design *d)
{
    if (d->kind == DESIGN_COMBS)
        return longest_comb(&d->combs) * section_settling(&d->combs.section);
    if (d->kind == DESIGN_PHASER)
        return phaser_loop_frames(&d->phaser) / (1 - fabs(d->phaser.feedback));
    double slowest = 0;
    for (uint32_t i = 0; i < d->n_sections; i++)
        slowest = fmax(slowest, section_settling(&d->sections[i]));
    return slowest;
}

bool motion_start(struct unit *u, const struct wish *w, uint32_t frames, struct scene *s)
{
    const double strain = motion_strain_left(u, s->now) + motion_strain(u, w, frames, s);
    if (!unit_move(u, w->design, frames, s))
        return false;
    u->strain = strain;
    u->strain_at = s->now;
    u->strain_frames = fmax(frames / 2.0, design_settling(w->design));
    return true;
}
