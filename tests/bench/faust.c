/* The Faust peers: the programs of peers.dsp, which bench.mk has built as shared objects. */
#include "tests/bench/race.h"
#include "tests/bench/reference.h"

#include <dlfcn.h>
#include <faust/gui/CInterface.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct faust {
    void *library;
    void (*compute)(void *program, int frames, float *const *in, float *const *out);
    size_t width, n_programs; /* Channels to a program, and programs. */
    void *programs[MAX_CHANNELS];
};

/* In the order that peers.dsp gives. */
static double knob_value(const struct channel *c, size_t index)
{
    const struct design *d = c->stages[0].design;
    if (d->kind == DESIGN_PHASER) {
        const struct simple_sweep sweep = simple_sweep(&d->phaser);
        return (double[]){ sweep.middle, sweep.swing, sweep.step, d->phaser.feedback, d->phaser.mix }[index];
    }
    if (d->kind == DESIGN_COMBS)
        return index ? d->combs.lengths[index - 1] : -d->combs.section.a1;
    const struct section *s = c->stages[index / 2].design->sections;
    return index % 2 ? s->a2 : s->a1;
}

/* The label is "CHANNEL INDEX". */
static void set_knob(void *channels, const char *label, float *zone, float initial, float min, float max,
                     float step)
{
    (void)initial, (void)min, (void)max, (void)step;
    char *rest;
    const struct channel *c = (const struct channel *)channels + strtoul(label, &rest, 10);
    *zone = (float)knob_value(c, strtoul(rest, NULL, 10));
}

static void open_box(void *channels, const char *label)
{
    (void)channels, (void)label;
}

static void close_box(void *channels)
{
    (void)channels;
}

static void run(void *self, const struct work *w)
{
    const struct faust *f = self;
    for (size_t i = 0; i < f->n_programs; i++)
        f->compute(f->programs[i], (int)w->frames, w->in + i * f->width, w->out + i * f->width);
}

static void close_faust(void *self)
{
    struct faust *f = self;
    for (size_t i = 0; i < f->n_programs; i++)
        free(f->programs[i]);
    dlclose(f->library);
    free(f);
}

static void enter(struct race *r, const char *path)
{
    struct faust *f = allocate(1, sizeof *f);
    f->library = dlopen(path, RTLD_NOW);
    if (!f->library)
        give_up("%s", dlerror());
    void *(*create)(void) = dlsym(f->library, "newmydsp");
    void (*init)(void *, int) = dlsym(f->library, "initmydsp");
    int (*count_inputs)(void *) = dlsym(f->library, "getNumInputsmydsp");
    void (*list_knobs)(void *, UIGlue *) = dlsym(f->library, "buildUserInterfacemydsp");
    f->compute = dlsym(f->library, "computemydsp");
    f->width = (size_t)count_inputs(NULL);
    if (r->work->channels % f->width) {
        close_faust(f);
        return;
    }
    for (size_t c = 0; c < r->work->channels; c += f->width) {
        void *program = f->programs[f->n_programs++] = create();
        init(program, BENCH_RATE_HZ);
        list_knobs(program, &(UIGlue){ .uiInterface = &r->work->rig.channels[c],
                                       .openVerticalBox = open_box,
                                       .closeBox = close_box,
                                       .addNumEntry = set_knob });
    }
    const char *form = strrchr(path, '_') + 1;
    race_enter(r, (struct runner){ .team = TEAM_FAUST, .self = f, .run = run, .close = close_faust },
               "Faust %.*s %s %zuch", (int)strcspn(form, "-"), form,
               strstr(form, "double") ? "double" : "float", f->width);
}

void faust_enter(struct race *r)
{
    static const char *const functions[] = {
        [WORK_BIQUADS] = "biquad", [WORK_PHASER] = "phaser", [WORK_DIFFUSER] = "diffuser"
    };
    if (r->work->kind >= COUNT(functions))
        return;
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof pattern, "%s/faust/%s_*-%zu-?-*.so", race_options.folder,
             functions[r->work->kind], r->work->length);
    glob_t found;
    if (glob(pattern, 0, NULL, &found) == 0)
        for (size_t i = 0; i < found.gl_pathc; i++)
            enter(r, found.gl_pathv[i]);
    globfree(&found);
}
