/* apdesign align A B: deciding what the inputs are, solving, and writing the result. */
#include "ctl/apdesign/align/request.h"

#include "ctl/apdesign/options.h"
#include "dsp/align/programme.h"

#include <math.h>
#include <stdlib.h>

struct job {
    struct request *request;
    struct pair pair;
    struct solution solution;
    struct measurement measurements[2]; /* Borrowed from the inputs. */
    struct pair_plot plot;
};

static struct solve_options solve_options(const struct request *r, size_t usual_sections)
{
    return (struct solve_options){ r->rate_hz, isnan(r->sections) ? usual_sections : (size_t)r->sections,
                                   r->max_q };
}

static bool solve_recordings(struct job *j, struct error *err)
{
    struct request *r = j->request;
    for (size_t side = 0; side < 2; side++)
        if (!input_is_sound(&r->inputs[side]))
            return error_set(err, "%s is a measurement, which cannot be aligned with a recording",
                             r->inputs[side].name);
    struct feeds feeds = { { input_feed(&r->inputs[SIDE_A]), input_feed(&r->inputs[SIDE_B]) },
                           r->inputs[SIDE_A].sound.rate_hz };
    struct programme_options options = { solve_options(r, SECTIONS_FOR_PROGRAMME), r->band,
                                         request_max_delay_s(r, PROGRAMME_MAX_DELAY_S) };
    struct progress progress = progress_begin("align");
    r->inputs[SIDE_A].progress = &progress;
    bool ok = programme_align(&feeds, &options, &j->pair, &j->solution, err);
    r->inputs[SIDE_A].progress = NULL;
    progress_end(&progress);
    return ok;
}

static bool solve_measurements(struct job *j, struct error *err)
{
    struct request *r = j->request;
    for (size_t side = 0; side < 2; side++) {
        if (!input_measure(&r->inputs[side], err))
            return false;
        j->measurements[side] = r->inputs[side].measurement;
    }
    struct solve_options options = solve_options(r, SECTIONS_FOR_MEASUREMENTS);
    return pair_from_measurements(&j->pair, j->measurements, r->band,
                                  request_max_delay_s(r, MEASUREMENT_MAX_DELAY_S), err) &&
           pair_check_related(&j->pair, j->measurements, r->rate_hz, err) &&
           align_solve(&j->pair, &options, &j->solution, err);
}

static bool solve(struct job *j, struct error *err)
{
    struct request *r = j->request;
    if (r->kind != KIND_DETECT)
        return r->kind == KIND_RECORDINGS ? solve_recordings(j, err) : solve_measurements(j, err);
    enum sound_kind a, b;
    if (!input_kind(&r->inputs[SIDE_A], &a, err) || !input_kind(&r->inputs[SIDE_B], &b, err))
        return false;
    if (a == SOUND_PROGRAMME || b == SOUND_PROGRAMME)
        return solve_recordings(j, err);
    /* Two recordings of one drum hit are coherent; two loudspeakers far down a hall are not. */
    return (a == SOUND_HIT && b == SOUND_HIT && solve_recordings(j, NULL)) || solve_measurements(j, err);
}

static bool make_rig(const struct job *j, struct rig *rig, struct error *err)
{
    for (enum side side = SIDE_A; side <= SIDE_B; side++) {
        struct channel *c = rig_add_channel(rig, j->request->names[side], err);
        if (!c || !alignment_write(&j->solution.best, side, j->request->rate_hz, c, err))
            return false;
    }
    return true;
}

/* The caller frees it. NULL if out of memory. */
static char *describe(const struct job *j, const struct align_report *report)
{
    const struct input *in = j->request->inputs;
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    fprintf(out, "read as           %s, for a rate of %g Hz\n",
            j->pair.from_programme                                       ? "recordings"
            : input_is_sound(&in[SIDE_A]) && input_is_sound(&in[SIDE_B]) ? "impulse responses"
                                                                         : "measurements",
            report->rate_hz);
    align_report_write(out, report);
    fclose(out);
    return text;
}

static void warn(void *context, const char *text)
{
    (void)context;
    cli_warn("%s", text);
}

static bool deliver(struct job *j, struct error *err)
{
    const struct request *r = j->request;
    alignment_tidy(&j->solution.best, r->rate_hz);
    struct align_report report = { { r->names[SIDE_A], r->names[SIDE_B] },
                                   r->rate_hz,
                                   &j->pair,
                                   &j->solution,
                                   pair_figures(&j->pair, &(struct alignment){ 0 }, r->rate_hz),
                                   r->max_q };
    pair_plot_make(&j->plot, &report, j->pair.from_programme ? NULL : j->measurements);
    struct rig rig = { 0 };
    char *text = describe(j, &report);
    bool ok = (text || error_no_memory(err)) && make_rig(j, &rig, err) &&
              request_finish(r, &rig, &j->plot.plot, text, err);
    fflush(stdout);
    if (ok)
        align_report_doubts(&report, warn, NULL);
    free(text);
    rig_clear(&rig);
    return ok;
}

bool align_pair(struct request *r, struct error *err)
{
    struct job *j = calloc(1, sizeof *j);
    if (!j)
        return error_no_memory(err);
    j->request = r;
    bool ok = solve(j, err) && deliver(j, err);
    free(j);
    return ok;
}
