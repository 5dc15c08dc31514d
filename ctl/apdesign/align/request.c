#include "ctl/apdesign/align/request.h"

#include "conf/config.h"

#include <math.h>

bool request_settle_rate(struct request *r, struct error *err)
{
    const struct input *a = &r->inputs[SIDE_A], *b = &r->inputs[SIDE_B];
    if (input_is_sound(a) && input_is_sound(b) && a->sound.rate_hz != b->sound.rate_hz)
        return error_set(err, "the sample rates differ: %s is at %g Hz and %s at %g Hz; resample one of them",
                         a->path, a->sound.rate_hz, b->path, b->sound.rate_hz);
    if (isnan(r->rate_hz))
        r->rate_hz = input_is_sound(a)   ? a->sound.rate_hz
                     : input_is_sound(b) ? b->sound.rate_hz
                                         : DEFAULT_RATE_HZ;
    r->band.high_hz = fmin(r->band.high_hz, 0.46 * r->rate_hz);
    return r->band.low_hz < r->band.high_hz ||
           error_set(err, "the band lies above what a rate of %g Hz can carry", r->rate_hz);
}

double request_max_delay_s(const struct request *r, double usual_s)
{
    return isnan(r->max_delay) ? usual_s : r->max_delay / (r->delay_in_samples ? r->rate_hz : 1000);
}

/* The plot is kept only with its preset, and a plot that cannot be started stops the preset too. */
bool request_finish(const struct request *r, const struct rig *rig, const struct plot *plot, const char *text,
                    struct error *err)
{
    struct file_draft draft;
    if (r->plot_path) {
        if (!file_begin(&draft, r->plot_path, err))
            return false;
        plot_write(draft.stream, plot);
    }
    if (!config_save(r->preset_path, NULL, rig, WRITE_PRESET, text, FILE_REPLACE, err)) {
        if (r->plot_path)
            file_abandon(&draft);
        return false;
    }
    fputs(text, stdout);
    return !r->plot_path || file_commit(&draft, FILE_REPLACE, err);
}
