#include "dsp/rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SWITCH .kind = PARAM_SWITCH, .max = 1, .fader_max = 1

const struct param channel_params[N_CHANNEL_KEYS] = {
    [KEY_LABEL] = { .name = "label", .help = "The name that controllers show", .kind = PARAM_TEXT },
    [KEY_INPUT] = { .name = "input", .help = "JACK ports to take the signal from", .kind = PARAM_PORTS },
    [KEY_OUTPUT] = { .name = "output", .help = "JACK ports to send the signal to", .kind = PARAM_PORTS },
    [KEY_GAIN] = { .name = "gain",
                   .help = "Output level",
                   .unit = UNIT_DB,
                   .min = -120,
                   .max = 24,
                   .fader_min = -60,
                   .fader_max = 6 },
    [KEY_INVERT] = { .name = "invert", .help = "Reverses the polarity", SWITCH },
    [KEY_MUTE] = { .name = "mute", .help = "Silences the output", SWITCH },
    [KEY_BYPASS] = { .name = "bypass", .help = "Skips the stages", SWITCH },
    [KEY_SUM] = { .name = "sum", .help = "Channels whose outputs feed this one", .kind = PARAM_CHANNELS },
    [KEY_TRACK] = { .name = "track", .help = "The channel to stay aligned with", .kind = PARAM_CHANNEL },
};

int channel_key_find(const char *name)
{
    for (int key = 0; key < N_CHANNEL_KEYS; key++)
        if (strcasecmp(channel_params[key].name, name) == 0)
            return key;
    return -1;
}

bool channel_copy(struct channel *to, const struct channel *from)
{
    *to = (struct channel){ .stages = from->n_stages ? malloc(from->n_stages * sizeof *to->stages) : NULL };
    memcpy(to->name, from->name, sizeof to->name);
    bool ok = to->stages || !from->n_stages;
    for (size_t key = 0; ok && key < N_CHANNEL_KEYS; key++)
        ok = value_copy(&to->keys[key], &from->keys[key]);
    for (; ok && to->n_stages < from->n_stages; to->n_stages++)
        ok = stage_copy(&to->stages[to->n_stages], &from->stages[to->n_stages]);
    if (!ok)
        channel_clear(to);
    return ok;
}

void channel_clear(struct channel *c)
{
    for (size_t key = 0; key < N_CHANNEL_KEYS; key++)
        value_clear(&c->keys[key]);
    for (size_t i = 0; i < c->n_stages; i++)
        stage_clear(&c->stages[i]);
    free(c->stages);
    *c = (struct channel){ 0 };
}

bool channel_set(struct channel *c, enum channel_key key, const struct value *v, struct error *err)
{
    return param_assign(&channel_params[key], &c->keys[key], v, DEFAULT_RATE_HZ, err);
}

struct stage *channel_find_stage(const struct channel *c, const char *name)
{
    for (size_t i = 0; i < c->n_stages; i++)
        if (strcmp(c->stages[i].name, name) == 0)
            return &c->stages[i];
    return NULL;
}

struct stage *channel_insert_stage(struct channel *c, size_t at, const char *name,
                                   const struct stage_type *type)
{
    struct stage fresh; /* First, since `name` may point into the stages that are about to move. */
    stage_init(&fresh, name, type);
    struct stage *stages = realloc(c->stages, (c->n_stages + 1) * sizeof *stages);
    if (!stages)
        return NULL;
    memmove(&stages[at + 1], &stages[at], (c->n_stages - at) * sizeof *stages);
    stages[at] = fresh;
    c->stages = stages;
    c->n_stages++;
    return &stages[at];
}

struct stage *channel_add_stage(struct channel *c, const char *name, const struct stage_type *type,
                                struct error *err)
{
    if (!name_check(name, err))
        return NULL;
    struct stage *s = NULL;
    if (channel_find_stage(c, name))
        error_write(err, "channel \"%s\" already has a stage \"%s\"", c->name, name);
    else if (c->n_stages >= MAX_STAGES)
        error_write(err, "channel \"%s\" is full: the limit is %d stages", c->name, MAX_STAGES);
    else {
        s = channel_insert_stage(c, c->n_stages, name, type);
        if (!s)
            error_write(err, "out of memory");
    }
    return s;
}

void channel_remove_stage(struct channel *c, struct stage *s)
{
    stage_clear(s);
    c->n_stages--;
    memmove(s, s + 1, (c->n_stages - (size_t)(s - c->stages)) * sizeof *s);
}

static bool channel_equal(const struct channel *a, const struct channel *b)
{
    if (strcmp(a->name, b->name) != 0 || a->n_stages != b->n_stages)
        return false;
    for (size_t key = 0; key < N_CHANNEL_KEYS; key++)
        if (!value_equal(&a->keys[key], &b->keys[key]))
            return false;
    for (size_t i = 0; i < a->n_stages; i++) {
        const struct stage *x = &a->stages[i], *y = &b->stages[i];
        if (strcmp(x->name, y->name) != 0 || !stage_same_design(x, y) ||
            stage_is_bypassed(x) != stage_is_bypassed(y))
            return false;
    }
    return true;
}

bool rig_copy(struct rig *to, const struct rig *from)
{
    *to =
        (struct rig){ .channels = from->n_channels ? malloc(from->n_channels * sizeof *to->channels) : NULL };
    bool ok = to->channels || !from->n_channels;
    for (; ok && to->n_channels < from->n_channels; to->n_channels++)
        ok = channel_copy(&to->channels[to->n_channels], &from->channels[to->n_channels]);
    if (!ok)
        rig_clear(to);
    return ok;
}

void rig_clear(struct rig *rig)
{
    for (size_t i = 0; i < rig->n_channels; i++)
        channel_clear(&rig->channels[i]);
    free(rig->channels);
    *rig = (struct rig){ 0 };
}

bool rig_equal(const struct rig *a, const struct rig *b)
{
    if (a->n_channels != b->n_channels)
        return false;
    for (size_t i = 0; i < a->n_channels; i++)
        if (!channel_equal(&a->channels[i], &b->channels[i]))
            return false;
    return true;
}

struct channel *rig_find_channel(const struct rig *rig, const char *name)
{
    for (size_t i = 0; i < rig->n_channels; i++)
        if (strcmp(rig->channels[i].name, name) == 0)
            return &rig->channels[i];
    return NULL;
}

static struct channel *append_channel(struct rig *rig, const char *name, struct error *err)
{
    struct channel fresh = { 0 };
    snprintf(fresh.name, sizeof fresh.name, "%s", name);
    struct channel *channels = realloc(rig->channels, (rig->n_channels + 1) * sizeof *channels);
    if (!channels) {
        error_write(err, "out of memory");
        return NULL;
    }
    rig->channels = channels;
    channels[rig->n_channels] = fresh;
    return &channels[rig->n_channels++];
}

struct channel *rig_add_channel(struct rig *rig, const char *name, struct error *err)
{
    if (!name_check(name, err))
        return NULL;
    if (rig_find_channel(rig, name))
        error_write(err, "there is already a channel \"%s\"", name);
    else if (rig->n_channels >= MAX_CHANNELS)
        error_write(err, "too many channels: the limit is %d", MAX_CHANNELS);
    else
        return append_channel(rig, name, err);
    return NULL;
}

/* Feeds often share a curve, and a slow design is worth looking for before it is made again. */
static void borrow_design(const struct rig *rig, struct stage *s, double rate_hz)
{
    for (size_t i = 0; i < rig->n_channels; i++)
        for (size_t k = 0; k < rig->channels[i].n_stages; k++) {
            const struct stage *other = &rig->channels[i].stages[k];
            if (stage_is_prepared(other, rate_hz) && stage_same_design(s, other)) {
                design_drop(s->design);
                s->design = design_share(other->design);
                return;
            }
        }
}

static bool prepare_within_limit(const struct rig *rig, struct stage *s, double rate_hz, size_t *bytes,
                                 struct error *err)
{
    if (s->type->slow && !stage_is_prepared(s, rate_hz))
        borrow_design(rig, s, rate_hz);
    if (!stage_prepare(s, rate_hz, err))
        return false;
    *bytes += design_delay_bytes(s->design);
    return *bytes <= MAX_DELAY_BYTES ||
           error_set(err, "the rig needs more than %zu GB of delay memory at %g Hz; lower some time or max",
                     MAX_DELAY_BYTES >> 30, rate_hz);
}

bool rig_prepare_lines(struct rig *rig, double rate_hz, uint32_t *line, struct error *err)
{
    if (!rig_check_lines(rig, line, err))
        return false;
    size_t bytes = 0;
    for (size_t i = 0; i < rig->n_channels; i++) {
        struct channel *c = &rig->channels[i];
        for (size_t k = 0; k < c->n_stages; k++)
            if (!prepare_within_limit(rig, &c->stages[k], rate_hz, &bytes, err)) {
                *line = c->stages[k].line;
                return error_at(err, "%s/%s", c->name, c->stages[k].name);
            }
    }
    return true;
}

bool rig_prepare(struct rig *rig, double rate_hz, struct error *err)
{
    uint32_t line;
    return rig_prepare_lines(rig, rate_hz, &line, err);
}

void rig_reuse_designs(struct rig *rig, const struct rig *old)
{
    for (size_t i = 0; i < rig->n_channels; i++) {
        struct channel *c = &rig->channels[i];
        const struct channel *before = rig_find_channel(old, c->name);
        for (size_t k = 0; before && k < c->n_stages; k++) {
            struct stage *s = &c->stages[k];
            const struct stage *was = s->design ? NULL : channel_find_stage(before, s->name);
            if (was && stage_same_design(s, was))
                s->design = design_share(was->design);
        }
    }
}
