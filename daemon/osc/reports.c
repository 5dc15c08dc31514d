/* daemon/osc/reports.c: the answers that are text for people, which apctl prints as it is. */
#include "conf/config.h"
#include "conf/number.h"
#include "conf/path.h"
#include "daemon/osc/handlers.h"
#include "daemon/osc/outbox.h"
#include "daemon/osc/requests.h"
#include "daemon/osc/table.h"
#include "daemon/presets.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef bool report_writer(struct call *call, const struct osc_message *message, FILE *out,
                           struct error *err);

static bool answer_with(struct call *call, const struct osc_message *message, report_writer *write,
                        struct error *err)
{
    if (call->request)
        return write(call, message, request_text(call->request), err);
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return error_no_memory(err);
    const bool ok = write(call, message, out, err);
    if (fclose(out) == 0 && ok)
        answer_text(NULL, call->from, message->address, size ? text : "\n");
    free(text);
    return ok;
}

static void print_status_line(void *out, const char *key, const char *value)
{
    fprintf(out, "%s %s\n", key, value);
}

static void add_status_pair(void *message, const char *key, const char *value)
{
    if (lo_message_length(message, "/status") + strlen(value) > OUTBOX_MAX_TEXT)
        return;
    double number;
    const char *rest = value;
    lo_message_add_string(message, key);
    if (!strcmp(key, "name") || !number_scan(&rest, COMMA_ENDS, &number, NULL) || *rest)
        lo_message_add_string(message, value);
    else if (strchr(value, '.') || fabs(number) > INT32_MAX)
        lo_message_add_float(message, (float)number);
    else
        lo_message_add_int32(message, (int32_t)number);
}

bool report_status(struct call *call, const struct osc_message *message, struct error *err)
{
    if (call->request) {
        live_status(call->osc->live, print_status_line, request_text(call->request));
        return true;
    }
    lo_message pairs = lo_message_new();
    if (!pairs)
        return error_no_memory(err);
    live_status(call->osc->live, add_status_pair, pairs);
    outbox_put_message(call->answers, message->address, pairs);
    return true;
}

static double peak_db(float peak)
{
    return peak > 1e-7F ? 20 * log10((double)peak) : -INFINITY;
}

static bool write_meter(struct call *call, const struct osc_message *message, FILE *out, struct error *err)
{
    const struct osc *osc = call->osc;
    const struct rig *rig = live_rig(osc->live);
    for (size_t i = 0; i < message->n_args; i++)
        if (!call_find_channel(call, message->args[i].text, err))
            return false;
    int width = 0;
    for (size_t i = 0; i < rig->n_channels; i++)
        width = table_widen(width, rig->channels[i].name);
    for (size_t i = 0; i < rig->n_channels; i++) {
        const struct engine_meter m = live_meter(osc->live, &rig->channels[i]);
        fprintf(out, "level %-*s in %6.1f dB  out %6.1f dB  clipped %u\n", width, rig->channels[i].name,
                peak_db(m.peak_in), peak_db(m.peak_out), m.clipped);
    }
    for (size_t i = 0; i < osc->n_meters; i++)
        osc->meters[i].write(osc->meters[i].context, message, out);
    return true;
}

bool report_meter(struct call *call, const struct osc_message *message, struct error *err)
{
    const size_t wanted = message->n_args ? 2 : 0;
    return message_check_strings(message, wanted, wanted, "no argument, or the names of two channels", err) &&
           answer_with(call, message, write_meter, err);
}

/* The one channel that the message names, or else all of them, as a rig that borrows them. */
static bool choose_channels(struct call *call, const struct osc_message *message, struct rig *chosen,
                            struct error *err)
{
    *chosen = *live_rig(call->osc->live);
    if (!message_check_strings(message, 0, 1, "no argument, or the name of a channel", err))
        return false;
    if (message->n_args)
        *chosen = (struct rig){ (struct channel *)call_find_channel(call, message->args[0].text, err), 1 };
    return chosen->channels || !message->n_args;
}

static bool write_list(struct call *call, const struct osc_message *message, FILE *out, struct error *err)
{
    struct rig chosen;
    if (!choose_channels(call, message, &chosen, err))
        return false;
    table_write(&chosen, out);
    return true;
}

bool report_list(struct call *call, const struct osc_message *message, struct error *err)
{
    return answer_with(call, message, write_list, err);
}

static bool write_paths(struct call *call, const struct osc_message *message, FILE *out, struct error *err)
{
    struct rig chosen;
    if (!choose_channels(call, message, &chosen, err))
        return false;
    for (struct path p = path_first(); path_exists(&chosen, p); path_next(&chosen, &p)) {
        char name[PATH_TEXT_SIZE];
        path_format(&chosen, p, name);
        fprintf(out, "%s\n", name);
    }
    return true;
}

bool report_paths(struct call *call, const struct osc_message *message, struct error *err)
{
    return answer_with(call, message, write_paths, err);
}

static bool write_dump(struct call *call, const struct osc_message *message, FILE *out, struct error *err)
{
    (void)message;
    const struct live *live = call->osc->live;
    char *text = config_format(&live_config(live)->settings, live_rig(live), WRITE_CONFIG, NULL);
    if (!text)
        return error_no_memory(err);
    fputs(text, out);
    free(text);
    return true;
}

bool report_dump(struct call *call, const struct osc_message *message, struct error *err)
{
    return answer_with(call, message, write_dump, err);
}

static void print_line(void *out, const char *text)
{
    fprintf(out, "%s\n", text);
}

static bool write_presets(struct call *call, const struct osc_message *message, FILE *out, struct error *err)
{
    (void)message, (void)err;
    presets_list(call->osc->live, print_line, out);
    return true;
}

bool report_presets(struct call *call, const struct osc_message *message, struct error *err)
{
    return answer_with(call, message, write_presets, err);
}

static bool write_types(struct call *call, const struct osc_message *message, FILE *out, struct error *err)
{
    (void)call, (void)message, (void)err;
    for (size_t i = 0; i < n_stage_types; i++) {
        fputs(stage_types[i]->name, out);
        for (size_t k = 0; k < stage_n_params(stage_types[i]); k++) {
            const struct param *p = stage_param(stage_types[i], k);
            fprintf(out, p->required ? " %s" : " [%s]", p->name);
        }
        fputc('\n', out);
    }
    return true;
}

bool report_types(struct call *call, const struct osc_message *message, struct error *err)
{
    return answer_with(call, message, write_types, err);
}
