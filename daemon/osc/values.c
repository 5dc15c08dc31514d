/* daemon/osc/values.c: /ch, /fader and /nudge. */
#include "conf/fader.h"
#include "conf/number.h"
#include "daemon/edit.h"
#include "daemon/osc/feedback.h"
#include "daemon/osc/forms.h"
#include "daemon/osc/handlers.h"
#include "daemon/osc/match.h"
#include "daemon/osc/peer.h"
#include "daemon/osc/requests.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* More answers than this go in bundles, or they would overflow the asker's buffer. */
enum { MAX_UNBUNDLED_ANSWERS = 128 };

static struct live *live_of(const struct match *match)
{
    return match->call->osc->live;
}

static bool fail_at(const struct match *match, struct path path, struct error *err)
{
    char name[PATH_TEXT_SIZE];
    path_format(live_rig(live_of(match)), path, name);
    const size_t length = strlen(name);
    const bool is_named = !strncmp(err->text, name, length) && err->text[length] == ':';
    return is_named ? false : error_at(err, "%s", name);
}

/* A control sends a number to one address; a pattern or a string comes from something that shows no value. */
static void note_finger(const struct match *match, struct path path, enum form form)
{
    const struct osc_arg *arg = &match->message->args[0];
    if (!match->is_pattern && !arg->text && !match->call->request)
        feedback_hold(match->call->osc->feedback, match->call->from, path, form, arg->number);
}

/* Feedback is rounded to a float. When a controller sends it back, that must not count as a new value. */
static bool is_echo(const struct match *match, struct path path)
{
    const struct osc_arg *arg = &match->message->args[0];
    const struct rig *rig = live_rig(live_of(match));
    return arg->is_float32 && path_param(rig, path)->kind == PARAM_NUMBER &&
           (float)arg->number == (float)path_number(rig, path, live_rate(live_of(match)));
}

static bool pay_for_link(struct call *call, const struct rig *rig, struct path path, struct error *err)
{
    const enum param_kind kind = path_param(rig, path)->kind;
    return (kind != PARAM_CHANNEL && kind != PARAM_CHANNELS) ||
           call_spend(call, STEPS_FOR_LINK * rig->n_channels, err);
}

static bool set_one(struct match *match, struct path path, struct error *err)
{
    if (is_echo(match, path))
        return true;
    const struct osc_arg *arg = &match->message->args[0];
    const double rate_hz = live_rate(live_of(match));
    struct rig *rig = edit_path(call_edit(match->call), path, err);
    if (!rig || !pay_for_link(match->call, rig, path, err) ||
        !(arg->text ? path_set_text(rig, path, arg->text, rate_hz, err)
                    : path_set_number(rig, path, arg->number, rate_hz, err)))
        return fail_at(match, path, err);
    note_finger(match, path, FORM_VALUE);
    return true;
}

static bool check_one_argument(const struct osc_message *message, struct error *err)
{
    return message->n_args == 1 ||
           error_set(err, "%.200s takes one argument, not %zu", message->address, message->n_args);
}

bool value_set(struct call *call, const struct osc_message *message, struct error *err)
{
    if (!check_one_argument(message, err))
        return false;
    /* On this machine the sender is a script, and the feedback port may well be another program's. */
    if (!call->request && !message->args[0].text && !peer_address_is_loopback(&call->from->remote.sin6_addr))
        feedback_notice_tablet(call->osc->feedback, call->from);
    return match_each(call, message, set_one, err);
}

typedef bool fader_action(struct rig *rig, struct path path, double amount, double rate_hz,
                          struct error *err);

static bool move(struct match *match, struct path path, fader_action *act, double amount, struct error *err)
{
    struct rig *rig = edit_path(call_edit(match->call), path, err);
    return rig && act(rig, path, amount, live_rate(live_of(match)), err);
}

/* A pattern passes over what is no number; a plain path is refused. */
static bool refuse_text(const struct match *match, struct path path, struct error *err)
{
    if (match->is_pattern)
        return true;
    error_write(err, "it is not a number, so it has no fader");
    return fail_at(match, path, err);
}

static bool is_numeric(const struct match *match, struct path path)
{
    return param_is_numeric(path_param(live_rig(live_of(match)), path));
}

/* The argument as a number: as it is, or read from a string with any suffix of `unit`. */
static bool read_amount(const struct match *match, enum param_unit unit, double *amount, struct error *err)
{
    const struct osc_arg *arg = &match->message->args[0];
    bool in_samples = false;
    *amount = arg->number;
    if (arg->text && !quantity_parse(arg->text, unit, amount, &in_samples, err))
        return false;
    if (in_samples)
        *amount *= 1000 / live_rate(live_of(match));
    return true;
}

/* A known path never fails a controller: its fader is put back once the finger rests. */
static bool move_fader(struct match *match, struct path path, struct error *err)
{
    const bool quiet = !match->call->request;
    if (!is_numeric(match, path))
        return quiet || refuse_text(match, path, err);
    double position;
    const bool ok =
        read_amount(match, UNIT_NONE, &position, err) && move(match, path, fader_set, position, err);
    note_finger(match, path, FORM_FADER);
    return ok || quiet || fail_at(match, path, err);
}

bool value_move_fader(struct call *call, const struct osc_message *message, struct error *err)
{
    if (!call->request)
        feedback_notice_tablet(call->osc->feedback, call->from);
    return match_each(call, message, move_fader, err);
}

static bool nudge_one(struct match *match, struct path path, struct error *err)
{
    if (!is_numeric(match, path))
        return refuse_text(match, path, err);
    double step;
    return (read_amount(match, path_param(live_rig(live_of(match)), path)->unit, &step, err) &&
            move(match, path, fader_nudge, step, err)) ||
           fail_at(match, path, err);
}

bool value_nudge(struct call *call, const struct osc_message *message, struct error *err)
{
    if (!check_one_argument(message, err))
        return false;
    if (!call->request)
        feedback_notice_tablet(call->osc->feedback, call->from);
    return match_each(call, message, nudge_one, err);
}

static bool print_one(struct match *match, struct path path, enum form form, const char *name,
                      struct error *err)
{
    const struct live *live = live_of(match);
    FILE *out = request_text(match->call->request);
    if (form == FORM_FADER) {
        fputs(number_exact(fader_position(live_rig(live), path, live_rate(live))).text, out);
    } else {
        char *text = form_text(live, path);
        if (!text)
            return error_no_memory(err);
        fputs(text, out);
        free(text);
    }
    if (match->is_pattern)
        fprintf(out, "\t%s", name);
    fputc('\n', out);
    return true;
}

static bool answer_one(struct match *match, struct path path, enum form form, struct error *err)
{
    struct call *call = match->call;
    char name[PATH_TEXT_SIZE];
    path_format(live_rig(live_of(match)), path, name);
    if (call->request)
        return print_one(match, path, form, name, err);
    if (++call->values_answered > MAX_VALUES_ANSWERED)
        return error_set(err, "one packet may ask for %d values; use /subscribe or a /request for more",
                         MAX_VALUES_ANSWERED);
    call->answers->bundles = call->values_answered > MAX_UNBUNDLED_ANSWERS;
    /* A plain path is answered as it was spelled. */
    form_put(call->answers, form, live_of(match), path, match->is_pattern ? name : match->text);
    return true;
}

static bool get_value(struct match *match, struct path path, struct error *err)
{
    return answer_one(match, path, FORM_VALUE, err);
}

static bool get_fader(struct match *match, struct path path, struct error *err)
{
    if (!is_numeric(match, path))
        return !match->call->request || refuse_text(match, path, err);
    return answer_one(match, path, FORM_FADER, err);
}

bool value_get(struct call *call, const struct osc_message *message, struct error *err)
{
    return match_each(call, message, get_value, err);
}

bool value_get_fader(struct call *call, const struct osc_message *message, struct error *err)
{
    return match_each(call, message, get_fader, err);
}
