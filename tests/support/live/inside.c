#include "tests/support/live/inside.h"

#include "conf/config.h"
#include "conf/value.h"
#include "daemon/live_setup.h"
#include "tests/support/live/private.h"

#include <ev.h>

static struct live *live;
static bool connected;
static struct error err;

static void parse(struct config *config, const char *text)
{
    require(config_parse(config, scratch_path("rig.conf"), text, strlen(text), READ_CONFIG, DEFAULT_RATE_HZ,
                         &err),
            "%s", err.text);
}

struct live *inside_start(const char *config)
{
    struct config parsed;
    parse(&parsed, config);
    live = live_new(ev_loop_new(0), &parsed, &err);
    config_clear(&parsed);
    require(live, "%s", err.text);
    return live;
}

void inside_connect(void)
{
    server_close_client();
    connected = live_connect(live, NULL, NULL, NULL, &err);
    require(connected, "%s", err.text);
    inside_settle();
}

int inside_teardown(void **state)
{
    if (live) {
        struct ev_loop *loop = live_loop(live);
        live_finish(live);
        wait_until(!connected || live_disconnect(live));
        live_free(live);
        ev_loop_destroy(loop);
    }
    live = NULL;
    connected = false;
    return live_test_teardown(state);
}

bool inside_turn(void)
{
    ev_run(live_loop(live), EVRUN_NOWAIT);
    return true;
}

void inside_settle(void)
{
    wait_until(inside_turn() && !strcmp(inside_status("settled"), "yes"));
}

struct question {
    const char *key, *answer;
};

static void take_line(void *ctx, const char *key, const char *value)
{
    struct question *q = ctx;
    if (!*q->answer && !strcmp(key, q->key))
        q->answer = text_of("%s", value);
}

const char *inside_status(const char *key)
{
    struct question q = { key, "" };
    live_status(live, take_line, &q);
    return q.answer;
}

static struct path resolve(const char *text)
{
    struct path path;
    require(path_resolve(live_rig(live), text, &path, &err), "%s", err.text);
    return path;
}

void inside_set(struct edit *e, const char *path, const char *value)
{
    struct rig *rig = edit_path(e, resolve(path), &err);
    require(rig && path_set_text(rig, resolve(path), value, live_rate(live), &err), "%s: %s", path, err.text);
}

void inside_add(struct edit *e, const char *channel, const char *name, const char *stage)
{
    struct channel *c = edit_channel(e, rig_find_channel(live_rig(live), channel), &err);
    require(c && config_add_stage(c, name, stage, live_rate(live), &err), "%s: %s", stage, err.text);
}

enum edit_result inside_commit_one(const char *path, const char *value)
{
    struct edit *e = edit_begin(live, NULL);
    inside_set(e, path, value);
    return edit_commit(e, &err);
}

bool inside_reload(const char *config, struct error *why)
{
    struct config parsed;
    parse(&parsed, config);
    const bool ok = live_reload(live, &parsed, why);
    config_clear(&parsed);
    return ok;
}

const char *inside_get(const char *path)
{
    const struct rig *rig = live_rig(live);
    return keep_text(value_format(path_param(rig, resolve(path)), path_value(rig, resolve(path))));
}

const char *inside_dump(void)
{
    return keep_text(config_format(NULL, live_rig(live), WRITE_CONFIG, NULL));
}
