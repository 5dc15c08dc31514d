/* daemon/osc/dispatch.c: from a packet to its effect, in two passes. The first makes all of its changes in
 * one transaction, which any failure undoes. The second does the rest, so a question sees the changes. */
#include "conf/pattern.h"
#include "daemon/edit.h"
#include "daemon/log.h"
#include "daemon/osc/feedback.h"
#include "daemon/osc/handlers.h"
#include "daemon/osc/outbox.h"
#include "daemon/osc/peer.h"
#include "daemon/osc/requests.h"
#include "daemon/osc/warnings.h"

#include <math.h>
#include <string.h>

struct route {
    const char *address;  /* One that ends in a slash stands for everything under it. */
    call_handler *change; /* In the first pass. With `act` too, only for a message with arguments. */
    call_handler *act;    /* In the second. */
    size_t steps;
    bool has_effect; /* `act` must not run twice for one request. */
};

static call_handler call_method, refuse_address;

static const struct route routes[] = {
    { "/ch/", value_set, value_get },
    { "/fader/", value_move_fader, value_get_fader },
    { "/nudge/", value_nudge },
    { "/stage/add", command_add_stage, NULL, STEPS_FOR_STAGE },
    { "/stage/remove", command_remove_stage, NULL, STEPS_FOR_STAGE },
    { "/stage/types", NULL, report_types, STEPS_FOR_COMMAND },
    { "/preset/load", command_load, NULL, STEPS_FOR_COMMAND },
    { "/preset/load/", command_load_button, NULL, STEPS_FOR_COMMAND },
    { "/preset/save", NULL, command_save, STEPS_FOR_WHOLE_RIG, true },
    { "/preset/list", NULL, report_presets, STEPS_FOR_COMMAND },
    { "/rig/list", NULL, report_list, STEPS_FOR_WHOLE_RIG },
    { "/rig/dump", NULL, report_dump, STEPS_FOR_WHOLE_RIG },
    { "/rig/paths", NULL, report_paths, STEPS_FOR_WHOLE_RIG },
    { "/status", NULL, report_status, STEPS_FOR_COMMAND },
    { "/meter", NULL, report_meter, STEPS_FOR_COMMAND },
    { "/subscribe", NULL, command_subscribe, STEPS_FOR_COMMAND },
    { "/unsubscribe", NULL, command_unsubscribe, STEPS_FOR_COMMAND },
    { "/refresh", NULL, command_refresh, STEPS_FOR_COMMAND },
    { "/watch", NULL, command_watch, STEPS_FOR_COMMAND },
    { "/more", NULL, command_more, STEPS_FOR_COMMAND },
    { "/stage/", refuse_address },
    { "/preset/", refuse_address },
    { "/rig/", refuse_address },
};
enum { N_VALUE_ROUTES = 3 };
static const struct route *const fader_route = &routes[1];
static const struct route method_route = { NULL, NULL, call_method, STEPS_FOR_COMMAND, true };
static const struct route unknown_route = { NULL, refuse_address };

static bool refuse_address(struct call *call, const struct osc_message *message, struct error *err)
{
    (void)call;
    return error_set(err, "unknown address \"%.200s\"", message->address);
}

static const struct method *find_method(const struct osc *osc, const char *address)
{
    for (size_t i = 0; i < osc->n_methods; i++)
        if (!strcmp(osc->methods[i].address, address))
            return &osc->methods[i];
    return NULL;
}

static bool call_method(struct call *call, const struct osc_message *message, struct error *err)
{
    const struct method *method = find_method(call->osc, message->address);
    struct osc_answer *answer = answer_new(call->request, call->from, message->address);
    if (!answer)
        return error_no_memory(err);
    method->handler(method->context, message, answer);
    return true;
}

/* The first part of an address may be a pattern too, but only for a value, and it reaches one form of it. */
static const struct route *find_value_route(const char *address)
{
    if (!strchr(address + 1, '/') || !pattern_has_wildcards(address) || !pattern_check(address, NULL))
        return NULL;
    for (size_t i = 0; i < N_VALUE_ROUTES; i++) {
        char name[sizeof "/fader/"];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(routes[i].address + 1, "/"), routes[i].address + 1);
        if (pattern_match(address + 1, name))
            return &routes[i];
    }
    return NULL;
}

/* TouchOSC can tell of a finger's touch and release at a control's address plus /z. */
static bool is_touch(const char *address)
{
    const char *last = strrchr(address, '/');
    return !strcmp(last, "/z") && strcmp(address, "/preset/load/z") != 0;
}

static bool has_arguments(struct encoded e)
{
    const size_t types_at = (strlen(e.address) + 4) & ~(size_t)3;
    return types_at < e.size && e.address[types_at + 1];
}

/* NULL for what is not meant for us, and gets no answer: all that a controller sends besides (/ping, /accxyz,
 * page changes), and the answers of another daemon (/error, /label and the like), lest two talk for ever. */
static const struct route *find_route(const struct call *call, struct encoded e)
{
    const struct route *nothing = call->request ? &unknown_route : NULL;
    if (!call->request && (is_touch(e.address) || (!strcmp(e.address, "/status") && has_arguments(e))))
        return NULL;
    for (const struct route *r = routes; r < routes + COUNT(routes); r++) {
        const size_t length = strlen(r->address);
        if (!strncmp(e.address, r->address, length + (r->address[length - 1] != '/')))
            return r;
    }
    if (find_method(call->osc, e.address))
        return &method_route;
    const struct route *r = find_value_route(e.address);
    return r ? r : nothing;
}

static bool is_change(const struct route *r, struct encoded e)
{
    return r->change && (!r->act || has_arguments(e));
}

/* With no handler, it only checks that the message is sound. */
static bool run(struct call *call, struct encoded e, call_handler *handler, size_t steps)
{
    struct decoded decoded;
    struct error err;
    const bool ok = packet_decode(&decoded, e, &err) && call_spend(call, steps, &err) &&
                    (!handler || handler(call, &decoded.message, &err));
    packet_release(&decoded);
    if (!ok)
        answer_failure(call->request, call->from, e.address, err.text);
    return ok;
}

static bool commit(struct call *call)
{
    struct error err;
    struct warnings *warnings = call->request ? warnings_expect(call->osc->live, call->from) : NULL;
    const enum edit_result result = edit_commit(call->edit, &err);
    call->edit = NULL;
    if (result == EDIT_REFUSED && call->blame)
        answer_failure(call->request, call->from, call->blame, err.text);
    else if (result == EDIT_REFUSED)
        log_warning("refused a fader's move: %s", err.text);
    else if (result == EDIT_DONE)
        warnings_send(warnings);
    struct osc_answer *answer =
        result == EDIT_DESIGNING && call->blame ? answer_new(call->request, call->from, call->blame) : NULL;
    if (answer)
        warnings_await(warnings, call->osc->live, answer);
    else
        warnings_free(warnings);
    return result != EDIT_REFUSED;
}

/* Sets *more if there is anything for the second pass. */
static bool make_changes(struct call *call, const struct encoded *messages, size_t n, bool *more)
{
    for (size_t i = 0; i < n; i++) {
        const struct route *r = find_route(call, messages[i]);
        if (!r)
            continue;
        const bool changes = is_change(r, messages[i]);
        if (!run(call, messages[i], changes ? r->change : NULL, r->steps)) {
            if (call->edit)
                edit_abort(call->edit);
            return false;
        }
        *more = *more || !changes;
        if (call->request && (changes || r->has_effect))
            request_mark_effect(call->request);
        if (changes && !call->blame && (r != fader_route || call->request))
            call->blame = messages[i].address;
    }
    return !call->edit || commit(call);
}

static void do_the_rest(struct call *call, const struct encoded *messages, size_t n)
{
    struct outbox answers;
    outbox_open(&answers, call->from, false);
    call->answers = &answers;
    for (size_t i = 0; i < n; i++) {
        const struct route *r = find_route(call, messages[i]);
        if (r && !is_change(r, messages[i]) && !run(call, messages[i], r->act, 0))
            break;
    }
    outbox_flush(&answers);
    call->answers = NULL;
}

static bool open_request(struct call *call, const struct osc_message *message, struct error *err)
{
    const double id = message->n_args == 1 && !message->args[0].text ? message->args[0].number : NAN;
    if (!(id >= INT32_MIN && id <= INT32_MAX))
        return error_set(err, "/request takes one argument, a 32-bit ID");
    call->request = request_open(call->osc->requests, call->from, (int32_t)id);
    return true;
}

/* Only a bundle is answered. Anything else may be another protocol, which could answer back. */
static void refuse_packet(const struct osc_peer *from, const void *bytes, size_t size,
                          const struct error *err)
{
    char name[PEER_NAME_SIZE];
    if (size >= sizeof "#bundle" && !memcmp(bytes, "#bundle", sizeof "#bundle"))
        answer_failure(NULL, from, "#bundle", err->text);
    else
        log_warning("ignored a packet from %s: %s", peer_name(from, name), err->text);
}

void osc_dispatch(struct osc *osc, const struct osc_peer *from, const void *packet, size_t size)
{
    struct error err;
    if (!packet_split(&osc->packet, packet, size, &err)) {
        refuse_packet(from, packet, size, &err);
        return;
    }
    feedback_heard(osc->feedback, from);
    struct call call = { .osc = osc, .from = from };
    const struct encoded *messages = osc->packet.messages;
    size_t n = osc->packet.n_messages;
    if (n && !strcmp(messages->address, "/request")) {
        if (!run(&call, *messages, open_request, 0) || !call.request)
            return;
        messages++;
        n--;
    }
    bool more = false;
    if (make_changes(&call, messages, n, &more) && more)
        do_the_rest(&call, messages, n);
    if (call.request)
        request_close(call.request);
}
