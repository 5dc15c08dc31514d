/* daemon/osc/commands.c: the addresses that edit chains, load and save presets, and subscribe. */
#include "conf/config.h"
#include "daemon/edit.h"
#include "daemon/osc/feedback.h"
#include "daemon/osc/handlers.h"
#include "daemon/osc/requests.h"
#include "daemon/presets.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The channel of "CHANNEL/STAGE", and in *stage the rest. NULL sets err. */
static const struct channel *split_stage_path(const struct call *call, const char *text, const char **stage,
                                              struct error *err)
{
    const char *slash = strchr(text, '/');
    if (!slash) {
        error_write(err, "\"%.100s\" is not CHANNEL/STAGE, such as left/eq", text);
        return NULL;
    }
    char name[2 * NAME_SIZE];
    snprintf(name, sizeof name, "%.*s", (int)(slash - text), text);
    *stage = slash + 1;
    return call_find_channel(call, name, err);
}

/* The arguments from `first` on, with spaces between them. The caller frees it. NULL if out of memory. */
static char *join_arguments(const struct osc_message *message, size_t first)
{
    size_t size = 1;
    for (size_t i = first; i < message->n_args; i++)
        size += strlen(message->args[i].text) + 1;
    char *text = calloc(size, 1), *end = text;
    for (size_t i = first; text && i < message->n_args; i++)
        end = stpcpy(stpcpy(end, i > first ? " " : ""), message->args[i].text);
    return text;
}

bool command_add_stage(struct call *call, const struct osc_message *message, struct error *err)
{
    if (!message_check_strings(message, 2, SIZE_MAX, "CHANNEL/STAGE, a type and its k=v, as strings", err))
        return false;
    const char *name;
    const struct channel *c = split_stage_path(call, message->args[0].text, &name, err);
    if (!c)
        return false;
    char *line = join_arguments(message, 1);
    if (!line)
        return error_no_memory(err);
    struct channel scratch = { 0 };
    memcpy(scratch.name, c->name, sizeof scratch.name);
    const struct stage *s = config_add_stage(&scratch, name, line, live_rate(call->osc->live), err);
    const bool ok = s && edit_add_stage(call_edit(call), c, s, err);
    channel_clear(&scratch);
    free(line);
    return ok;
}

bool command_remove_stage(struct call *call, const struct osc_message *message, struct error *err)
{
    if (!message_check_strings(message, 1, 1, "one string, CHANNEL/STAGE", err))
        return false;
    const char *name;
    const struct channel *c = split_stage_path(call, message->args[0].text, &name, err);
    return c && edit_remove_stage(call_edit(call), c, name, err);
}

static bool load(struct call *call, const char *name, const char *const *as, size_t n_as, struct error *err)
{
    return call_spend(call, STEPS_FOR_PRESET * live_rig(call->osc->live)->n_channels, err) &&
           edit_load_preset(call_edit(call), name, as, n_as, err);
}

bool command_load(struct call *call, const struct osc_message *message, struct error *err)
{
    if (!message_check_strings(message, 1, SIZE_MAX, "a preset's name, then any channels, as strings", err))
        return false;
    const char *as[PACKET_MAX_ARGS];
    for (size_t i = 1; i < message->n_args; i++)
        as[i - 1] = message->args[i].text;
    return load(call, message->args[0].text, as, message->n_args - 1, err);
}

bool command_load_button(struct call *call, const struct osc_message *message, struct error *err)
{
    if (!message_is_press(message))
        return true;
    if (!call->request)
        feedback_notice_tablet(call->osc->feedback, call->from);
    return load(call, message->address + strlen("/preset/load/"), NULL, 0, err);
}

bool command_save(struct call *call, const struct osc_message *message, struct error *err)
{
    if (!message_check_strings(message, 1, 1, "one string, the preset's name", err))
        return false;
    struct osc_answer *answer = answer_new(call->request, call->from, message->address);
    if (!answer)
        return error_no_memory(err);
    if (!presets_save(call->osc->live, message->args[0].text, answer_completed, answer, err))
        osc_answer_failed(answer, err->text);
    return true;
}

static bool is_whole(double x, double least, double most)
{
    return x >= least && x <= most && x == floor(x);
}

/* 0 if none is given. */
static bool read_port(const struct osc_message *message, uint16_t *port, struct error *err)
{
    *port = 0;
    if (!message->n_args)
        return true;
    const struct osc_arg *arg = &message->args[0];
    char *rest = "";
    const double number = arg->text ? (double)strtol(arg->text, &rest, 10) : arg->number;
    if (message->n_args > 1 || *rest || !is_whole(number, 1, UINT16_MAX))
        return error_set(err, "%s takes no argument, or a port from 1 to 65535", message->address);
    *port = (uint16_t)number;
    return true;
}

bool command_subscribe(struct call *call, const struct osc_message *message, struct error *err)
{
    uint16_t port;
    return read_port(message, &port, err) && feedback_subscribe(call->osc->feedback, call->from, port, err);
}

bool command_unsubscribe(struct call *call, const struct osc_message *message, struct error *err)
{
    uint16_t port;
    if (!read_port(message, &port, err))
        return false;
    feedback_unsubscribe(call->osc->feedback, call->from, port);
    return true;
}

bool command_refresh(struct call *call, const struct osc_message *message, struct error *err)
{
    return !message_is_press(message) || feedback_refresh(call->osc->feedback, call->from, err);
}

bool command_watch(struct call *call, const struct osc_message *message, struct error *err)
{
    return message_check_strings(message, 0, 0, "no argument", err) &&
           feedback_watch(call->osc->feedback, call->from, err);
}

bool command_more(struct call *call, const struct osc_message *message, struct error *err)
{
    const struct osc_arg *args = message->args;
    if (call->request || message->n_args != 2 || !is_whole(args[0].number, INT32_MIN, INT32_MAX) ||
        !is_whole(args[1].number, 0, INT32_MAX))
        return error_set(err, "/more takes a request's ID and an offset, and is no part of a request itself");
    requests_send_page(call->osc->requests, call->from, (int32_t)args[0].number, (size_t)args[1].number);
    return true;
}
