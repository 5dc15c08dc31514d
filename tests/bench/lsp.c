/* The LSP peers: its 16-band parametric equaliser with allpass bands, hosted through LADSPA. Its "stereo"
 * form gives both channels the same coefficients, which is less work, so "mono" and "lr" are the ones that
 * run. */
#include "tests/bench/race.h"

#include <dlfcn.h>
#include <glob.h>
#include <ladspa.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BANDS = 16, TYPE_ALLPASS = 8, MODE_APO = 6, SETTLING_FRAMES = 16384 };

struct lsp {
    const LADSPA_Descriptor *plugin;
    size_t n;
    LADSPA_Handle instances[MAX_CHANNELS];
    float *controls[MAX_CHANNELS];
};

static const LADSPA_Descriptor *find_plugin(const char *form)
{
    glob_t found;
    if (glob("/usr/lib/ladspa/lsp-plugins-ladspa*.so", 0, NULL, &found) != 0)
        give_up("LSP's LADSPA plugins are not installed");
    void *library = dlopen(found.gl_pathv[0], RTLD_NOW);
    globfree(&found);
    if (!library)
        give_up("%s", dlerror());
    char label[100];
    snprintf(label, sizeof label, "http://lsp-plug.in/plugins/ladspa/para_equalizer_x16_%s", form);
    const LADSPA_Descriptor_Function describe = dlsym(library, "ladspa_descriptor");
    const LADSPA_Descriptor *plugin;
    for (unsigned long i = 0; (plugin = describe(i)); i++)
        if (strcmp(plugin->Label, label) == 0)
            return plugin;
    give_up("LSP has no %s", label);
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Ports have names such as "Frequency Right 3 (Hz)". A gain is 1 unless told, and all else is off. */
static double control_value(const char *port, const struct channel *pair)
{
    const struct channel *c = pair + (strstr(port, "Right") != NULL);
    const char *digits = strpbrk(port, "0123456789");
    const size_t band = digits ? strtoul(digits, NULL, 10) : BANDS;
    if (strstr(port, "(G)"))
        return 1;
    if (band >= c->n_stages)
        return 0;
    if (starts_with(port, "Filter type"))
        return TYPE_ALLPASS;
    if (starts_with(port, "Filter mode"))
        return MODE_APO;
    if (starts_with(port, "Frequency"))
        return stage_number(&c->stages[band], "freq");
    return starts_with(port, "Quality factor") ? stage_number(&c->stages[band], "q") : 0;
}

static void add_instance(struct lsp *l, const struct work *w, size_t channel)
{
    const LADSPA_Descriptor *plugin = l->plugin;
    LADSPA_Handle instance = l->instances[l->n] = plugin->instantiate(plugin, BENCH_RATE_HZ);
    float *controls = l->controls[l->n++] = allocate(plugin->PortCount, sizeof *controls);
    float *const *in = w->in + channel, *const *out = w->out + channel;
    for (unsigned long port = 0; port < plugin->PortCount; port++) {
        const LADSPA_PortDescriptor kind = plugin->PortDescriptors[port];
        float *buffer = &controls[port];
        if (LADSPA_IS_PORT_AUDIO(kind))
            buffer = LADSPA_IS_PORT_INPUT(kind) ? *in++ : *out++;
        else
            *buffer = (float)control_value(plugin->PortNames[port], &w->rig.channels[channel]);
        plugin->connect_port(instance, port, buffer);
    }
    plugin->activate(instance);
}

static void run(void *self, const struct work *w)
{
    const struct lsp *l = self;
    for (size_t i = 0; i < l->n; i++)
        l->plugin->run(l->instances[i], w->frames);
}

static void close_lsp(void *self)
{
    struct lsp *l = self;
    for (size_t i = 0; i < l->n; i++) {
        l->plugin->deactivate(l->instances[i]);
        l->plugin->cleanup(l->instances[i]);
        free(l->controls[i]);
    }
    free(l);
}

static void enter(struct race *r, const char *form, size_t width)
{
    struct work *w = r->work;
    struct lsp *l = allocate(1, sizeof *l);
    l->plugin = find_plugin(form);
    for (size_t c = 0; c < w->channels; c += width)
        add_instance(l, w, c);
    /* It fades in from bypass. */
    for (size_t c = 0; c < w->channels; c++)
        memset(w->in[c], 0, w->frames * sizeof(float));
    for (size_t frame = 0; frame < SETTLING_FRAMES; frame += w->frames)
        run(l, w);
    race_enter(r, (struct runner){ .team = TEAM_LSP, .self = l, .run = run, .close = close_lsp },
               "LSP x16 %s", form);
}

void lsp_enter(struct race *r)
{
    const struct work *w = r->work;
    if (w->kind != WORK_BIQUADS || w->length > BANDS)
        return;
    enter(r, "mono", 1);
    if (w->channels % 2 == 0)
        enter(r, "lr", 2);
}
