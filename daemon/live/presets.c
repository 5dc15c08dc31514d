#include "daemon/presets.h"

#include "conf/preset.h"
#include "daemon/live/private.h"
#include "daemon/log.h"
#include "daemon/worker.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_SAVES = 16 };

/* The worker only reads `rig`, so the control thread may too. */
struct save {
    struct job job;
    struct saves *saves;
    char folder[PATH_MAX], name[NAME_SIZE];
    struct rig rig;
    bool ok;
    struct error err;
    completion *done;
    void *ctx;
    struct save *older;
};

struct saves {
    struct live *live;
    struct worker *worker;
    struct save *newest;
};

struct saves *saves_new(struct live *live)
{
    struct saves *s = calloc(1, sizeof *s);
    if (!s || !(s->worker = worker_new(live->loop, "presets"))) {
        free(s);
        return NULL;
    }
    s->live = live;
    return s;
}

void saves_finish(struct saves *s)
{
    worker_finish(s->worker);
}

void saves_free(struct saves *s)
{
    if (s)
        worker_free(s->worker);
    free(s);
}

static void write_preset(void *ctx)
{
    struct save *save = ctx;
    save->ok = preset_save(save->folder, save->name, &save->rig, &save->err);
}

static void on_written(void *ctx, bool ran)
{
    struct save *save = ctx, **at = &save->saves->newest;
    while (*at != save)
        at = &(*at)->older;
    *at = save->older;
    if (!ran)
        error_write(&save->err, "the daemon is stopping");
    if (save->ok)
        live_tell_presets(save->saves->live);
    else
        log_error("preset \"%s\" was not saved: %s", save->name, save->err.text);
    if (save->done)
        save->done(save->ctx, save->ok ? NULL : &save->err);
    rig_clear(&save->rig);
    free(save);
}

bool presets_save(struct live *live, const char *name, completion *done, void *ctx, struct error *err)
{
    struct saves *saves = live->saves;
    if (!name_check(name, err))
        return false;
    if (worker_jobs(saves->worker) >= MAX_SAVES)
        return error_set(err, "%d saves are waiting for the disk already", MAX_SAVES);
    struct save *save = malloc(sizeof *save);
    if (save)
        *save = (struct save){ { save, write_preset, on_written }, saves, .done = done, ctx, saves->newest };
    if (!save || !rig_copy(&save->rig, &live->config.rig)) {
        free(save);
        return error_no_memory(err);
    }
    memcpy(save->folder, live->config.settings.presets_folder, sizeof save->folder);
    snprintf(save->name, sizeof save->name, "%s", name);
    saves->newest = save;
    worker_add(saves->worker, &save->job);
    return true;
}

bool saves_load(struct live *live, const char *name, struct config *preset, struct error *err)
{
    const struct save *save = live->saves->newest;
    while (save && strcmp(save->name, name) != 0)
        save = save->older;
    if (!save)
        return preset_load(preset, live->config.settings.presets_folder, name, live->rate_hz, err);
    char *text = config_format(NULL, &save->rig, WRITE_SNAPSHOT, NULL);
    const bool ok = text ? config_parse(preset, name, text, strlen(text), READ_PRESET, live->rate_hz, err)
                         : error_no_memory(err);
    free(text);
    return ok;
}

void presets_list(struct live *live, void (*each)(void *ctx, const char *name), void *ctx)
{
    struct preset_list list;
    struct error err;
    if (!preset_list(live->config.settings.presets_folder, &list, &err)) {
        log_error("cannot list the presets: %s", err.text);
        return;
    }
    for (size_t i = 0; i < list.n; i++)
        each(ctx, list.names[i]);
    free(list.names);
}
