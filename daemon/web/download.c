#include "daemon/web/download.h"

#include "conf/touchosc.h"
#include "daemon/worker.h"

#include <stdlib.h>

enum { MAX_DOWNLOADS = 4 }; /* Each holds a copy of the rig. */

struct download {
    struct job job;
    void (*ready)(void *context);
    void *context;
    bool is_ready;
    atomic_bool cancelled;

    /* The worker's, until it is ready. */
    struct settings settings;
    struct rig rig;
    double rate_hz;
    char *bytes;
    size_t size;
    bool ok;
    struct error err;
};

static void run(void *context)
{
    struct download *d = context;
    struct touchosc_source source = { d->settings.name, &d->rig, d->rate_hz, .cancelled = &d->cancelled };
    FILE *out = open_memstream(&d->bytes, &d->size);
    if (!out)
        return;
    d->ok = touchosc_find_presets(&source, d->settings.presets_folder, &d->err) &&
            touchosc_write(out, &source, &d->err);
    d->ok &= fclose(out) == 0;
    free(source.presets.names);
}

static void done(void *context, bool ran)
{
    (void)ran;
    struct download *d = context;
    rig_clear(&d->rig);
    d->is_ready = true;
    if (d->cancelled)
        download_cancel(d);
    else
        d->ready(d->context);
}

struct download *download_start(struct web *web, void (*ready)(void *context), void *context,
                                struct error *err)
{
    if (!web->packer)
        web->packer = worker_new(live_loop(web->live), "web-layouts");
    if (web->packer && worker_jobs(web->packer) >= MAX_DOWNLOADS) {
        error_write(err, "%d layouts are being made already; try again soon", MAX_DOWNLOADS);
        return NULL;
    }
    struct download *d = web->packer ? calloc(1, sizeof *d) : NULL;
    if (!d || !rig_copy(&d->rig, live_rig(web->live))) {
        free(d);
        error_write(err, "out of memory");
        return NULL;
    }
    d->job = (struct job){ d, run, done };
    d->ready = ready;
    d->context = context;
    d->settings = live_config(web->live)->settings;
    d->rate_hz = live_rate(web->live);
    error_write(&d->err, "out of memory"); /* The one failure that writes no cause of its own. */
    worker_add(web->packer, &d->job);
    return d;
}

bool download_is_ready(const struct download *d)
{
    return d->is_ready;
}

char *download_finish(struct download *d, size_t *size, struct error *err)
{
    char *bytes = d->ok ? d->bytes : NULL;
    *size = d->size;
    *err = d->err;
    if (!bytes)
        free(d->bytes);
    free(d);
    return bytes;
}

void download_cancel(struct download *d)
{
    if (d && !d->is_ready) {
        d->cancelled = true;
    } else if (d) {
        free(d->bytes);
        free(d);
    }
}
