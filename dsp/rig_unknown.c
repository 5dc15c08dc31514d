/* dsp/rig_unknown.c: what to say about a name that the rig does not have. */
#include "dsp/rig.h"
#include "dsp/suggest.h"

#include <stdio.h>

void rig_write_unknown_channel(const struct rig *rig, const char *name, struct error *err)
{
    struct suggestion s = { .typed = name };
    for (size_t i = 0; i < rig->n_channels; i++)
        suggest_offer(&s, rig->channels[i].name);
    suggest_write(&s, "channel", err);
}

void channel_write_unknown_key(const char *name, struct error *err)
{
    struct suggestion s = { .typed = name };
    for (size_t key = 0; key < N_CHANNEL_KEYS; key++)
        suggest_offer(&s, channel_params[key].name);
    suggest_write(&s, "key", err);
}

void channel_write_unknown_stage(const struct channel *c, const char *name, struct error *err)
{
    struct suggestion s = { .typed = name };
    for (size_t k = 0; k < c->n_stages; k++)
        suggest_offer(&s, c->stages[k].name);
    suggest_write(&s, "stage", err);
}

void stage_write_unknown_param(const struct stage_type *type, const char *name, struct error *err)
{
    struct suggestion s = { .typed = name };
    for (size_t i = 0; i < stage_n_params(type); i++)
        suggest_offer(&s, stage_param(type, i)->name);
    char what[2 * NAME_SIZE];
    snprintf(what, sizeof what, "%s parameter", type->name);
    suggest_write(&s, what, err);
}
