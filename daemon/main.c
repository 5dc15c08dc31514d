/* allpassd: starts the parts in order, runs the control loop, and answers signals. */
#include "conf/config.h"
#include "conf/text.h"
#include "daemon/fronts.h"
#include "daemon/live_setup.h"
#include "daemon/log.h"
#include "daemon/options.h"
#include "daemon/service.h"
#include "daemon/state.h"

#include <ev.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct program {
    struct options options;
    struct ev_loop *loop;
    ev_signal hangup, terminate, interrupt;
    struct live *live;
    struct fronts fronts;
    struct state *state;
    struct service service;
    struct observer observer;
    unsigned long n_reloads;
    struct error reload_failure; /* Of the last reload, or empty. */
    bool connected, stopping;
    int status;
};

/* One reading serves for both, so the fingerprint is that of the text in use. */
static bool read_config(const char *path, double rate_hz, struct config *config, uint32_t *fingerprint,
                        struct error *err)
{
    char *text = text_load(path, MAX_CONFIG_BYTES, err);
    const bool ok = text && config_parse(config, path, text, strlen(text), READ_CONFIG, rate_hz, err);
    if (ok)
        *fingerprint = state_fingerprint(text);
    free(text);
    return ok;
}

static void print_note(void *ctx, bool is_warning, const char *text)
{
    (void)ctx;
    fprintf(is_warning ? stderr : stdout, "%s%s\n", is_warning ? "warning: " : "", text);
}

static bool check(const char *path, struct error *err)
{
    struct config config;
    if (!config_load(&config, path, READ_CONFIG, DEFAULT_RATE_HZ, err))
        return false;
    const bool ok = config_prepare(&config, DEFAULT_RATE_HZ, err);
    if (ok) {
        config_notes(&config, print_note, NULL);
        printf("%s: ok, %zu channel%s\n", path, config.rig.n_channels, config.rig.n_channels == 1 ? "" : "s");
    }
    config_clear(&config);
    return ok;
}

static bool reload(struct program *p, struct error *err)
{
    struct config config;
    uint32_t fingerprint;
    if (!read_config(p->options.config, live_rate(p->live), &config, &fingerprint, err))
        return false;
    const bool ok = live_reload(p->live, &config, err);
    config_clear(&config);
    if (ok && p->state)
        state_config_reloaded(p->state, fingerprint);
    return ok;
}

static void on_hangup(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)loop, (void)events;
    struct program *p = watcher->data;
    if (p->stopping)
        return;
    service_reloading();
    p->n_reloads++;
    if (reload(p, &p->reload_failure)) {
        p->reload_failure.text[0] = '\0';
        log_info("reloaded %s", p->options.config);
    } else {
        log_error("%s; the rig stays as it was", p->reload_failure.text);
    }
    service_reloaded();
}

static void add_status(void *ctx, status_line *line, void *line_ctx)
{
    const struct program *p = ctx;
    char count[24];
    snprintf(count, sizeof count, "%lu", p->n_reloads);
    line(line_ctx, "reloads", count);
    if (p->reload_failure.text[0])
        line(line_ctx, "warning", p->reload_failure.text);
}

/* A second signal does not wait for the fade. */
static void on_terminate(struct ev_loop *loop, ev_signal *watcher, int events)
{
    (void)events;
    struct program *p = watcher->data;
    if (p->stopping) {
        ev_break(loop, EVBREAK_ALL);
        return;
    }
    p->stopping = true;
    service_stopping();
    live_fade_out(p->live);
}

static void on_stopped(void *ctx, const struct error *failure)
{
    struct program *p = ctx;
    if (failure) {
        log_error("%s", failure->text);
        p->status = EXIT_FAILURE;
    }
    ev_break(p->loop, EVBREAK_ALL);
}

static void watch_signal(struct program *p, ev_signal *watcher, int number,
                         void (*handle)(struct ev_loop *, ev_signal *, int))
{
    ev_signal_init(watcher, handle, number);
    watcher->data = p;
    ev_signal_start(p->loop, watcher);
}

/* The port comes before the state file, so that a second daemon leaves the first one's file alone. The state
 * comes before JACK, so that the config's own values are never heard. */
static bool start(struct program *p, struct error *err)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (!(p->loop = ev_default_loop(0)))
        return error_set(err, "cannot make an event loop");
    watch_signal(p, &p->hangup, SIGHUP, on_hangup);
    watch_signal(p, &p->terminate, SIGTERM, on_terminate);
    watch_signal(p, &p->interrupt, SIGINT, on_terminate);

    struct config config;
    uint32_t fingerprint;
    if (!read_config(p->options.config, DEFAULT_RATE_HZ, &config, &fingerprint, err))
        return false;
    p->live = live_new(p->loop, &config, err);
    config_clear(&config);
    if (!p->live || !fronts_start(&p->fronts, p->live, err))
        return false;
    if (p->options.state && !(p->state = state_open(p->live, p->options.state, fingerprint, err)))
        return false;
    p->observer = (struct observer){ p, .status = add_status };
    live_observe(p->live, &p->observer);
    service_lock_memory();
    if (!(p->connected = live_connect(p->live, p->options.server, on_stopped, p, err)))
        return false;
    service_start(&p->service, p->live);
    return true;
}

static void stop(struct program *p)
{
    if (!p->live)
        return;
    service_stop(&p->service);
    live_finish(p->live);
    state_close(p->state);
    fronts_stop(&p->fronts);
    if (p->connected && !live_disconnect(p->live)) {
        log_warning("the JACK server does not answer; leaving without it");
        _exit(p->status);
    }
    live_free(p->live);
}

int main(int argc, char **argv)
{
    static struct program p;
    struct error err;
    p.options = options_read(argc, argv);
    if (!(p.options.check ? check(p.options.config, &err) : start(&p, &err))) {
        fprintf(stderr, "%s\n", err.text);
        p.status = EXIT_FAILURE;
    } else if (!p.options.check) {
        ev_run(p.loop, 0);
    }
    stop(&p);
    return p.status;
}
