#include "conf/fader.h"

#include "conf/number.h"

#include <math.h>

/* A fader arrives as a 32-bit float, so digits past these are noise. A sum of steps keeps more. */
enum { FADER_DIGITS = 7, NUDGE_DIGITS = 13, HALVINGS = 24 };

/* The value of the stage's parameter that caps this one, or NULL. */
static const struct value *cap_of(const struct rig *rig, struct path path)
{
    if (path.stage == NO_STAGE)
        return NULL;
    const struct stage *s = &rig->channels[path.channel].stages[path.stage];
    for (size_t i = 0; i < s->type->n_params; i++) {
        const struct param *other = &s->type->params[i];
        if (other->caps_faders && s->values[i].given && i != path.index &&
            other->unit == path_param(rig, path)->unit)
            return &s->values[i];
    }
    return NULL;
}

void fader_range(const struct rig *rig, struct path path, double rate_hz, double *low, double *high)
{
    const struct param *p = path_param(rig, path);
    const struct value *cap = cap_of(rig, path);
    double least, most;
    param_range(p, &least, &most);
    bool whole_range = p->kind == PARAM_SWITCH || p->kind == PARAM_CHOICE || p->fader_min == p->fader_max;
    *low = whole_range ? least : clamp(p->fader_min, least, most);
    *high = whole_range ? most : clamp(cap ? value_number(cap, rate_hz) : p->fader_max, *low, most);
}

double fader_position(const struct rig *rig, struct path path, double rate_hz)
{
    double low, high, x = path_number(rig, path, rate_hz);
    fader_range(rig, path, rate_hz, &low, &high);
    if (x <= low || x >= high)
        return x <= low ? 0 : 1;
    enum param_scale scale = path_param(rig, path)->scale;
    if (scale == SCALE_LOG && low > 0)
        return log(x / low) / log(high / low);
    double share = (x - low) / (high - low);
    return scale == SCALE_FINE_NEAR_ZERO ? cbrt(share) : share;
}

/* Keeps the digits that `size` has, so that a sum that should be 0 is 0. */
static double round_beside(double x, double size, int digits)
{
    if (!(size > 1e-100 && size < 1e100))
        return x;
    double step = pow(10, floor(log10(size)) + 1 - digits);
    return number_round(round(x / step) * step, 15);
}

double fader_value(const struct rig *rig, struct path path, double position, double rate_hz)
{
    const struct param *p = path_param(rig, path);
    double low, high, x;
    fader_range(rig, path, rate_hz, &low, &high);
    if (position <= 0 || position >= 1)
        return position <= 0 ? low : high;
    if (p->scale == SCALE_LOG && low > 0)
        x = low * pow(high / low, position);
    else
        x = low + (high - low) * (p->scale == SCALE_FINE_NEAR_ZERO ? pow(position, 3) : position);
    if (p->kind != PARAM_NUMBER)
        return round(x);
    x = p->scale == SCALE_LINEAR ? round_beside(x, high - low, FADER_DIGITS) : number_round(x, FADER_DIGITS);
    return clamp(x, low, high);
}

static bool check_move(const struct param *p, double amount, struct error *err)
{
    if (!param_is_numeric(p))
        return error_set(err, "%s is not a number", p->name);
    return !isnan(amount) || error_set(err, "%s cannot be moved by NaN", p->name);
}

/* A stage may refuse a value that is in range. A whole parameter goes on past a gap, such as a sign's at 0.
 * Any other stops at the edge of what the stage's other values allow, which is found by halving. */
static bool move_to(struct rig *rig, struct path path, double x, bool upward, double rate_hz,
                    struct error *err)
{
    if (path_set_number(rig, path, x, rate_hz, err))
        return true;
    if (path_param(rig, path)->kind != PARAM_NUMBER)
        return path_set_number(rig, path, upward ? x + 1 : x - 1, rate_hz, NULL);
    double accepted = path_number(rig, path, rate_hz);
    for (int i = 0; i < HALVINGS; i++) {
        double middle = number_round(accepted * x > 0 ? copysign(sqrt(accepted * x), x) : (accepted + x) / 2,
                                     FADER_DIGITS);
        if (path_set_number(rig, path, middle, rate_hz, NULL))
            accepted = middle;
        else
            x = middle;
    }
    return true;
}

bool fader_set(struct rig *rig, struct path path, double position, double rate_hz, struct error *err)
{
    if (!check_move(path_param(rig, path), position, err))
        return false;
    if (position > 0 && position < 1 && fabs(position - fader_position(rig, path, rate_hz)) <= 0x1p-24)
        return true;
    return move_to(rig, path, fader_value(rig, path, position, rate_hz), position >= 0.5, rate_hz, err);
}

/* A time typed in samples stays in samples. */
static bool move_in_samples(struct rig *rig, struct path path, double ms, double rate_hz)
{
    const struct value *now = path_value(rig, path);
    double samples = ms * rate_hz / 1000;
    struct value v = { .number = round_beside(samples, fmax(samples, now->number), NUDGE_DIGITS),
                       .in_samples = true };
    return now->in_samples && path_set(rig, path, &v, rate_hz, NULL);
}

bool fader_nudge(struct rig *rig, struct path path, double step, double rate_hz, struct error *err)
{
    const struct param *p = path_param(rig, path);
    if (!check_move(p, step, err))
        return false;
    double low, high, now = path_number(rig, path, rate_hz);
    param_range(p, &low, &high);
    const struct value *cap = cap_of(rig, path);
    if (cap) /* A value that is past its cap already must not jump back to it. */
        high = fmin(high, fmax(now, value_number(cap, rate_hz)));
    double x = p->kind == PARAM_NUMBER ? round_beside(now + step, fmax(fabs(now), fabs(step)), NUDGE_DIGITS)
                                       : now + round(step);
    x = clamp(x, low, high);
    return step == 0 || x == now || move_in_samples(rig, path, clamp(now + step, low, high), rate_hz) ||
           move_to(rig, path, x, step > 0, rate_hz, err);
}
