/* conf/config.c: what is done with a config once it is read. */
#include "conf/config.h"

void config_clear(struct config *config)
{
    rig_clear(&config->rig);
}

bool config_prepare(struct config *config, double rate_hz, struct error *err)
{
    uint32_t line;
    return rig_prepare_lines(&config->rig, rate_hz, &line, err) || error_at(err, "%s:%u", config->path, line);
}

static void channel_notes(const char *path, const struct channel *c, config_note_fn *say, void *context)
{
    struct error note;
    if (c->keys[KEY_SUM].text && c->keys[KEY_INPUT].text) {
        error_write(&note, "%s:%u: %s/input is not used, since `sum` feeds the channel", path,
                    c->keys[KEY_INPUT].line, c->name);
        say(context, true, note.text);
    }
    for (size_t k = 0; k < c->n_stages; k++) {
        const struct stage *s = &c->stages[k];
        if (s->design && *s->design->note) {
            error_write(&note, "%s:%u: %s/%s: %s", path, s->line, c->name, s->name, s->design->note);
            say(context, s->design->note_is_warning, note.text);
        }
    }
}

void config_notes(const struct config *config, config_note_fn *say, void *context)
{
    if (config->rig.n_channels == 0) {
        struct error note;
        error_write(&note, "%s: there are no channels; one starts with a line such as [channel left]",
                    config->path);
        say(context, true, note.text);
    }
    for (size_t i = 0; i < config->rig.n_channels; i++)
        channel_notes(config->path, &config->rig.channels[i], say, context);
}

void config_carry_over(struct rig *fresh, const struct rig *running)
{
    for (size_t i = 0; i < fresh->n_channels; i++) {
        struct value *mute = &fresh->channels[i].keys[KEY_MUTE];
        const struct channel *before = rig_find_channel(running, fresh->channels[i].name);
        if (before && !mute->given)
            mute->number = before->keys[KEY_MUTE].number;
    }
    rig_reuse_designs(fresh, running);
}
