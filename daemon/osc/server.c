/* daemon/osc/server.c: the server's life, and what other modules add to it. */
#include "daemon/osc/server.h"

#include "conf/config.h"
#include "daemon/edit.h"
#include "daemon/log.h"
#include "daemon/osc/feedback.h"
#include "daemon/osc/peer.h"
#include "daemon/osc/requests.h"
#include "daemon/osc/udp.h"

#include <assert.h>
#include <stdlib.h>

struct osc *osc_new(struct live *live)
{
    struct osc *osc = calloc(1, sizeof *osc);
    if (!osc)
        return NULL;
    osc->live = live;
    osc->requests = requests_new();
    osc->feedback = feedback_new(live);
    if (osc->requests && osc->feedback)
        return osc;
    osc_stop(osc);
    return NULL;
}

bool osc_allows(const struct osc *osc, const struct sockaddr *address)
{
    return settings_allows(&live_config(osc->live)->settings, address);
}

static void receive(void *context, const struct osc_peer *from, const void *packet, size_t size)
{
    struct osc *osc = context;
    char name[PEER_NAME_SIZE];
    if (!osc_allows(osc, (const struct sockaddr *)&from->remote))
        log_warning("ignored OSC from %s, which `allow` does not list", peer_name(from, name));
    else if (!udp_is_self(osc->udp, &from->remote))
        osc_dispatch(osc, from, packet, size);
}

static void on_status(void *udp, status_line *line, void *line_ctx)
{
    char count[16];
    snprintf(count, sizeof count, "%u", udp_dropped(udp));
    line(line_ctx, "osc_dropped", count);
}

struct osc *osc_start(struct live *live, struct error *err)
{
    struct osc *osc = osc_new(live);
    if (!osc) {
        error_write(err, "out of memory");
        return NULL;
    }
    const struct sockaddr *address = (const struct sockaddr *)&live_config(live)->settings.listen;
    osc->udp = udp_open(live_loop(live), address, receive, osc, err);
    if (!osc->udp) {
        osc_stop(osc);
        return NULL;
    }
    osc->udp_status = (struct observer){ osc->udp, .status = on_status };
    live_observe(live, &osc->udp_status);
    feedback_avoid(osc->feedback, osc->udp);
    return osc;
}

void osc_stop(struct osc *osc)
{
    if (!osc)
        return;
    feedback_free(osc->feedback);
    requests_free(osc->requests);
    if (osc->udp)
        live_unobserve(osc->live, &osc->udp_status);
    udp_close(osc->udp);
    free(osc);
}

void osc_forget(struct osc *osc, const struct osc_peer *peer)
{
    feedback_unsubscribe(osc->feedback, peer, 0);
}

void osc_add_method(struct osc *osc, const char *address, osc_handler *handler, void *context)
{
    assert(osc->n_methods < MAX_METHODS);
    osc->methods[osc->n_methods++] = (struct method){ address, handler, context };
}

void osc_add_meter(struct osc *osc, osc_meter_writer *writer, void *context)
{
    assert(osc->n_meters < MAX_METERS);
    osc->meters[osc->n_meters].write = writer;
    osc->meters[osc->n_meters++].context = context;
}

struct edit *call_edit(struct call *call)
{
    if (!call->edit)
        call->edit = edit_begin(call->osc->live, call->osc);
    return call->edit;
}

bool call_spend(struct call *call, size_t steps, struct error *err)
{
    call->steps += steps;
    return call->steps <= MAX_STEPS ||
           error_set(err, "the packet is past the limit on work; use simpler patterns or smaller bundles");
}

const struct channel *call_find_channel(const struct call *call, const char *name, struct error *err)
{
    const struct rig *rig = live_rig(call->osc->live);
    const struct channel *c = rig_find_channel(rig, name);
    if (!c)
        rig_write_unknown_channel(rig, name, err);
    return c;
}

bool message_is_press(const struct osc_message *message)
{
    return !message->n_args || message->args[0].text || message->args[0].number != 0;
}

bool message_check_strings(const struct osc_message *message, size_t least, size_t most, const char *usage,
                           struct error *err)
{
    bool ok = message->n_args >= least && message->n_args <= most;
    for (size_t i = 0; ok && i < message->n_args; i++)
        ok = message->args[i].text != NULL;
    return ok || error_set(err, "%s takes %s", message->address, usage);
}
