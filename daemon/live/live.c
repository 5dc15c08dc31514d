/* The live rig as a whole: its life, its observers, its rate and its limits. */
#include "daemon/edit.h"
#include "daemon/live/designer.h"
#include "daemon/live/player.h"
#include "daemon/live/private.h"
#include "daemon/live_setup.h"
#include "daemon/log.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct ev_loop *live_loop(const struct live *live)
{
    return live->loop;
}

const struct config *live_config(const struct live *live)
{
    return &live->config;
}

const struct rig *live_rig(const struct live *live)
{
    return &live->config.rig;
}

double live_rate(const struct live *live)
{
    return live->rate_hz;
}

void live_observe(struct live *live, struct observer *o)
{
    struct observer **at = &live->observers;
    while (*at)
        at = &(*at)->next;
    o->next = NULL;
    *at = o;
}

void live_unobserve(struct live *live, struct observer *o)
{
    struct observer **at = &live->observers;
    while (*at && *at != o)
        at = &(*at)->next;
    if (*at)
        *at = o->next;
}

void live_tell_value(struct live *live, const struct change *change, const void *origin)
{
    for (const struct observer *o = live->observers; o; o = o->next)
        if (o->value_changed)
            o->value_changed(o->ctx, change, origin);
}

void live_tell_structure(struct live *live, const void *origin)
{
    for (const struct observer *o = live->observers; o; o = o->next)
        if (o->structure_changed)
            o->structure_changed(o->ctx, origin);
}

void live_tell_presets(struct live *live)
{
    for (const struct observer *o = live->observers; o; o = o->next)
        if (o->presets_changed)
            o->presets_changed(o->ctx);
}

bool live_error_at(const struct channel *c, const struct stage *s, struct error *err)
{
    return error_at(err, "%s/%s", c->name, s->name);
}

void live_log_note(const struct channel *c, const struct stage *s)
{
    if (s->design && s->design->note_is_warning)
        log_warning("%s/%s: %s", c->name, s->name, s->design->note);
}

/* Adds the stage to *total, if the limit leaves room for it. */
static bool take_delay_memory(size_t *total, const struct stage *s, struct error *err)
{
    const size_t bytes = s->design ? design_delay_bytes(s->design) : 0;
    if (*total + bytes > MAX_DELAY_BYTES)
        return error_set(err,
                         "the rig would need more than %zu GB of delay memory; lower some `max` or `time`",
                         MAX_DELAY_BYTES >> 30);
    *total += bytes;
    return true;
}

/* A rig that is too heavy already, as after a rise in rate, may still be changed in ways that cost no more.
 */
bool live_admit(struct live *live, struct error *err)
{
    size_t memory = 0;
    FOR_EACH_STAGE(&live->config.rig, c, s)
    if (!take_delay_memory(&memory, s, err))
        return false;
    const double load = player_estimate_load(live->player, &live->config.rig);
    if (load > ENGINE_MAX_LOAD && load > live->load)
        return error_set(err, "the rig would take about %.0f%% of each JACK period; the limit is %.0f%%",
                         ceil(100 * load), 100 * ENGINE_MAX_LOAD);
    live->load = load;
    return true;
}

/* With err, the first stage that cannot run fails it. Without, each such stage is left out. */
static bool design_all(struct live *live, struct error *err)
{
    size_t memory = 0;
    bool lacking = false;
    FOR_EACH_STAGE(&live->config.rig, c, s)
    {
        struct error why;
        if (designer_prepare(live->designer, c, s, &why) && take_delay_memory(&memory, s, &why))
            lacking |= !s->design;
        else if (err)
            return error_set(err, "%s:%u: %s/%s: %s", live->config.path, s->line, c->name, s->name, why.text);
        else
            designer_leave_out(live->designer, c, s, &why);
    }
    if (lacking || designer_is_busy(live->designer))
        designer_wake(live->designer);
    return true;
}

bool live_set_rate(struct live *live, double rate_hz, struct error *err)
{
    const double before = live->rate_hz;
    live->rate_hz = rate_hz;
    if (!player_renew_engine(live->player, err)) {
        live->rate_hz = before;
        return false;
    }
    if (rate_hz != before) {
        designer_drop_hold(live->designer);
        design_all(live, NULL);
        live_tell_structure(live, NULL);
    }
    live->load = player_estimate_load(live->player, &live->config.rig);
    return true;
}

struct live *live_new(struct ev_loop *loop, struct config *config, struct error *err)
{
    struct live *live = calloc(1, sizeof *live);
    if (!live) {
        (void)error_no_memory(err);
        return NULL;
    }
    live->loop = loop;
    live->config = *config;
    live->rate_hz = DEFAULT_RATE_HZ;
    config->rig = (struct rig){ 0 };
    const bool allocated = (live->edit = edit_new(live)) && (live->designer = designer_new(live)) &&
                           (live->saves = saves_new(live)) && (live->captures = captures_new());
    if (!(allocated || error_no_memory(err)) || !(live->player = player_new(live, err)) ||
        !design_all(live, err)) {
        live_free(live);
        return NULL;
    }
    live->load = player_estimate_load(live->player, &live->config.rig);
    player_follow_channels(live->player);
    return live;
}

void live_restore(struct live *live, struct rig *rig, double rate_hz)
{
    rig_clear(&live->config.rig);
    live_set_rate(live, rate_hz, NULL);
    live->config.rig = *rig;
    *rig = (struct rig){ 0 };
    design_all(live, NULL);
    live->load = player_estimate_load(live->player, &live->config.rig);
    player_follow_channels(live->player);
    live_tell_structure(live, NULL);
}

static void keep_what_needs_a_restart(struct settings *fresh, const struct settings *running)
{
    if (strcmp(fresh->name, running->name) != 0)
        log_warning("a new `name` needs a restart; it stays %s", running->name);
    if (fresh->listen_port != running->listen_port || strcmp(fresh->listen_host, running->listen_host) != 0)
        log_warning("a new `listen` needs a restart; it stays %s, port %u", running->listen_host,
                    running->listen_port);
    memcpy(fresh->name, running->name, sizeof fresh->name);
    memcpy(fresh->listen_host, running->listen_host, sizeof fresh->listen_host);
    fresh->listen = running->listen;
    fresh->listen_size = running->listen_size;
    fresh->listen_port = running->listen_port;
}

bool live_reload(struct live *live, struct config *config, struct error *err)
{
    /* An editor or a full disk may leave the file empty, and nobody means that. */
    if (config->rig.n_channels == 0 && live->config.rig.n_channels > 0)
        return error_set(err, "%s: there are no channels", config->path);
    const struct settings before = live->config.settings;
    keep_what_needs_a_restart(&config->settings, &before);
    config_carry_over(&config->rig, &live->config.rig);
    live->config.settings = config->settings;
    struct edit *e = edit_begin(live, NULL);
    edit_replace_rig(e, &config->rig);
    if (edit_commit(e, err) != EDIT_REFUSED)
        return true;
    live->config.settings = before;
    return error_at(err, "%s", config->path);
}

bool live_connect(struct live *live, const char *server, completion *stopped, void *ctx, struct error *err)
{
    return player_connect(live->player, server, stopped, ctx) || error_no_memory(err);
}

void live_fade_out(struct live *live)
{
    player_fade_out(live->player);
}

bool live_disconnect(struct live *live)
{
    return player_disconnect(live->player);
}

void live_finish(struct live *live)
{
    designer_finish(live->designer);
    saves_finish(live->saves);
}

void live_free(struct live *live)
{
    if (!live)
        return;
    designer_free(live->designer);
    saves_free(live->saves);
    player_free(live->player);
    edit_free(live->edit);
    free(live->captures);
    config_clear(&live->config);
    free(live);
}
