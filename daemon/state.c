#include "daemon/state.h"

#include "conf/config.h"
#include "conf/text.h"
#include "daemon/live_setup.h"
#include "daemon/log.h"
#include "daemon/worker.h"

#include <errno.h>
#include <ev.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

/* A change waits for at most this and two writes, well within a second. A drag costs four writes a second. */
#define GATHER_S 0.25
#define RETRY_S 1.0

#define SEAL_START "# state: config "
#define SEAL_FACTS SEAL_START "%08x rate %u "
#define SEAL_CHECK "check %08x\n"

/* The worker's, from worker_add() to on_written(). */
struct snapshot {
    struct job job;
    struct rig rig;
    uint32_t fingerprint, rate_hz;
    bool ok;
    struct error err;
};

struct state {
    struct live *live;
    const char *path;
    uint32_t fingerprint;
    struct worker *worker;
    struct observer observer;
    ev_timer timer;
    bool unsaved;
    struct error failure; /* Of the last write, or empty. */
    struct snapshot snapshot;
};

static uint32_t checksum(uint32_t so_far, const char *text, size_t length)
{
    return (uint32_t)crc32_z(so_far, (const unsigned char *)text, length);
}

uint32_t state_fingerprint(const char *config_text)
{
    return checksum(0, config_text, strlen(config_text));
}

static bool write_sealed(const char *path, const char *text, struct snapshot *shot)
{
    char facts[64];
    struct file_draft draft;
    snprintf(facts, sizeof facts, SEAL_FACTS, shot->fingerprint, shot->rate_hz);
    if (strlen(text) + 2 * sizeof facts > MAX_CONFIG_BYTES)
        return error_set(&shot->err, "%s: the rig is too large to read back", path);
    if (!file_begin(&draft, path, &shot->err))
        return false;
    fprintf(draft.stream, "%s%s" SEAL_CHECK, text, facts,
            checksum(state_fingerprint(text), facts, strlen(facts)));
    return file_commit(&draft, FILE_REPLACE, &shot->err);
}

static void write_snapshot(void *ctx)
{
    struct state *s = ctx;
    struct snapshot *shot = &s->snapshot;
    char *text =
        config_format(NULL, &shot->rig, WRITE_CONFIG, "The state of a running allpassd. Do not edit it.");
    shot->ok = text ? write_sealed(s->path, text, shot) : error_no_memory(&shot->err);
    free(text);
    rig_clear(&shot->rig);
}

static void save_in(struct state *s, double seconds)
{
    s->unsaved = true;
    if (ev_is_active(&s->timer))
        return;
    ev_timer_set(&s->timer, seconds, 0);
    ev_timer_start(live_loop(s->live), &s->timer);
}

static void on_written(void *ctx, bool ran)
{
    struct state *s = ctx;
    if (ran && s->snapshot.ok) {
        if (s->failure.text[0])
            log_info("the state is saved again");
        s->failure.text[0] = '\0';
        if (s->unsaved)
            save_in(s, 0);
        return;
    }
    if (!s->failure.text[0])
        log_error("cannot save the state, and will keep trying: %s", s->snapshot.err.text);
    s->failure = s->snapshot.err;
    save_in(s, RETRY_S);
}

static void save(struct state *s)
{
    if (!s->unsaved || worker_jobs(s->worker))
        return;
    s->snapshot = (struct snapshot){ { s, write_snapshot, on_written },
                                     .fingerprint = s->fingerprint,
                                     (uint32_t)live_rate(s->live) };
    if (!rig_copy(&s->snapshot.rig, live_rig(s->live))) {
        save_in(s, RETRY_S);
        return;
    }
    s->unsaved = false;
    worker_add(s->worker, &s->snapshot.job);
}

static void on_timer(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)loop, (void)events;
    save(timer->data);
}

static void on_structure(void *ctx, const void *origin)
{
    (void)origin;
    save_in(ctx, GATHER_S);
}

static void on_value(void *ctx, const struct change *change, const void *origin)
{
    (void)change;
    on_structure(ctx, origin);
}

static void add_status(void *ctx, status_line *line, void *line_ctx)
{
    const struct state *s = ctx;
    const bool saving = s->unsaved || worker_jobs(s->worker);
    line(line_ctx, "state", s->failure.text[0] ? "failing" : saving ? "saving" : "saved");
    if (s->failure.text[0])
        line(line_ctx, "warning", s->failure.text);
}

/* Reads the seal by writing it again, so that no byte of the file goes unchecked. */
static bool read_seal(const char *text, uint32_t *fingerprint, uint32_t *rate_hz)
{
    const char *seal = NULL;
    for (const char *at = text; (at = strstr(at, "\n" SEAL_START)); at++)
        seal = at + 1;
    if (!seal)
        return false;
    char *end, expected[128];
    *fingerprint = (uint32_t)strtoul(seal + strlen(SEAL_START), &end, 16);
    *rate_hz = (uint32_t)strtoul(end + strcspn(end, "0123456789"), NULL, 10);
    const size_t n = (size_t)snprintf(expected, sizeof expected, SEAL_FACTS, *fingerprint, *rate_hz);
    snprintf(expected + n, sizeof expected - n, SEAL_CHECK,
             checksum(checksum(0, text, (size_t)(seal - text)), expected, n));
    return !strcmp(seal, expected) && *rate_hz >= MIN_RATE_HZ && *rate_hz <= MAX_RATE_HZ;
}

static void set_aside(const struct state *s, const char *suffix, const char *why)
{
    char aside[PATH_MAX + 16];
    snprintf(aside, sizeof aside, "%s.%s", s->path, suffix);
    if (rename(s->path, aside) == 0)
        log_warning("%s; starting from the config, and keeping the state as %s", why, aside);
    else
        log_warning("%s; starting from the config, but cannot keep the state as %s: %s", why, aside,
                    strerror(errno));
}

/* A stage that was left out at the last rate was accepted at another, so try the ends of the range too. */
static bool parse(const struct state *s, const char *text, uint32_t rate_hz, struct config *saved,
                  struct error *err)
{
    const double rates[] = { rate_hz, DEFAULT_RATE_HZ, MAX_RATE_HZ, MIN_RATE_HZ };
    for (size_t i = 0; i < COUNT(rates); i++)
        if (config_parse(saved, s->path, text, strlen(text), READ_CONFIG, rates[i], i ? NULL : err))
            return true;
    return false;
}

static void restore(struct state *s)
{
    struct error err;
    struct config saved;
    uint32_t fingerprint = 0, rate_hz = 0;
    char *text = text_load(s->path, MAX_CONFIG_BYTES, &err);
    const bool whole = text && (read_seal(text, &fingerprint, &rate_hz) ||
                                error_set(&err, "%s: its checksum is wrong or missing", s->path));
    if (whole && fingerprint != s->fingerprint) {
        set_aside(s, "old", "the config was edited after the state was saved");
    } else if (whole && parse(s, text, rate_hz, &saved, &err)) {
        live_restore(s->live, &saved.rig, rate_hz);
        config_clear(&saved);
        log_info("restored the state from %s", s->path);
    } else {
        error_prepend(&err, "the state file is damaged");
        set_aside(s, "damaged", err.text);
    }
    free(text);
}

static bool check_path(const struct live *live, const char *path, bool *exists, struct error *err)
{
    struct stat info;
    char folder[PATH_MAX];
    *exists = stat(path, &info) == 0;
    if (*exists && !S_ISREG(info.st_mode))
        return error_set(err, "%s: the state must be a plain file", path);
    if (file_is_same(path, live_config(live)->path))
        return error_set(err, "%s: the state needs a file of its own, not the config", path);
    file_folder(path, folder);
    if (access(folder, W_OK) != 0)
        log_warning("the state cannot be saved in %s: %s", folder, strerror(errno));
    return true;
}

struct state *state_open(struct live *live, const char *path, uint32_t config_fingerprint, struct error *err)
{
    bool exists;
    if (!check_path(live, path, &exists, err))
        return NULL;
    struct state *s = calloc(1, sizeof *s);
    if (!s || !(s->worker = worker_new(live_loop(live), "state"))) {
        free(s);
        (void)error_no_memory(err);
        return NULL;
    }
    s->live = live;
    s->path = path;
    s->fingerprint = config_fingerprint;
    ev_init(&s->timer, on_timer);
    s->timer.data = s;
    if (exists)
        restore(s);
    s->observer = (struct observer){ s, on_value, on_structure, .status = add_status };
    live_observe(live, &s->observer);
    return s;
}

void state_config_reloaded(struct state *s, uint32_t config_fingerprint)
{
    s->fingerprint = config_fingerprint;
    save_in(s, 0);
}

void state_close(struct state *s)
{
    if (!s)
        return;
    live_unobserve(s->live, &s->observer);
    worker_finish(s->worker);
    save(s);
    worker_finish(s->worker);
    worker_free(s->worker);
    ev_timer_stop(live_loop(s->live), &s->timer);
    free(s);
}
