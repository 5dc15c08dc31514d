/* apdesign align --flatten: one measurement's group delay, evened out. */
#include "ctl/apdesign/align/request.h"

#include "ctl/apdesign/options.h"
#include "dsp/align/flatten.h"

static bool measure(struct request *r, struct error *err)
{
    struct input *in = &r->inputs[SIDE_A];
    enum sound_kind kind = SOUND_IMPULSE;
    if (r->kind != KIND_IMPULSES && !input_kind(in, &kind, err))
        return false;
    if (kind == SOUND_PROGRAMME)
        return error_set(err, "%s is a recording; --flatten needs a measurement or an impulse response",
                         in->name);
    return input_measure(in, err);
}

static bool deliver(const struct request *r, const struct rig *rig, const struct flattening *f,
                    struct error *err)
{
    const struct design *d = rig->channels[0].n_stages > 0 ? rig->channels[0].stages[0].design : NULL;
    double before = flatten_spread_ms(f->before_ms, f->n), after = flatten_spread_ms(f->after_ms, f->n);
    size_t top = f->n - 1;
    char text[600];
    snprintf(text, sizeof text,
             "band              %.0f to %.0f Hz\n"
             "group delay       spread before %.3f ms, after %.3f ms\n"
             "added             %u sections, and %.2f ms of delay at the top of the band\n",
             f->hz[0], f->hz[top], before, after, d ? d->n_sections : 0,
             f->after_ms[top] - f->before_ms[top]);
    const struct plot_curve curves[] = { { "before", f->hz, f->before_ms, f->n },
                                         { "after", f->hz, f->after_ms, f->n } };
    const struct plot_panel panel = { "Group delay (ms)", curves, COUNT(curves), .min_span = 0.1 };
    const struct plot plot = { "Evening out the group delay", f->hz[0], f->hz[f->n - 1], &panel, 1 };
    if (after > FLATTEN_EVEN_MS && after > 1.5 * FLATTEN_GOAL * before)
        cli_warn(
            "the group delay could not be evened out by adding at most %.1f ms; narrow --band, which leaves "
            "out the bass or lets --max-delay be raised",
            f->limit_ms);
    return request_finish(r, rig, &plot, text, err);
}

bool align_flatten(struct request *r, struct error *err)
{
    if (!measure(r, err))
        return false;
    const struct measurement *m = &r->inputs[SIDE_A].measurement;
    struct rig rig = { 0 };
    struct channel *c = rig_add_channel(&rig, r->names[SIDE_A], err);
    struct flattening f;
    bool ok = c &&
              flatten(m, r->has_band ? r->band : flatten_band(m, r->band),
                      request_max_delay_s(r, MEASUREMENT_MAX_DELAY_S), r->rate_hz, c, &f, err) &&
              deliver(r, &rig, &f, err);
    rig_clear(&rig);
    return ok;
}
