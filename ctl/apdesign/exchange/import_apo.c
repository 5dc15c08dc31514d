/* Equalizer APO's config, a `Command: parameters` to a line, and REW's filter settings, which are its Filter
 * lines under a header. */
#include "conf/number.h"
#include "conf/text.h"
#include "ctl/apdesign/exchange/apo_filter.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* In the order of a 7.1 device's channels. */
static const char *const positions[] = { "L", "R", "C", "LFE", "RL", "RR", "SL", "SR" };
static const char *const position_names[] = { "left",       "right",     "centre",     "lfe", "rear-left",
                                              "rear-right", "side-left", "side-right", NULL };

enum { NOT_A_CHANNEL = -1, LFE = 3 };

struct reader {
    struct import *im;
    bool in_rew_header, other_device, virtual_only;
    unsigned open_ifs;
    const char *device, *table_header;
};

/* Counting from 0. Any other name is a virtual channel, which a Copy makes. */
static long find_channel(struct import *im, const char *word, size_t length)
{
    if (length > 0 && length < 9 && strspn(word, "0123456789") >= length)
        return strtol(word, NULL, 10) - 1;
    for (size_t i = 0; i <= COUNT(positions); i++) {
        const char *name = i < COUNT(positions) ? positions[i] : "SUB";
        if (strlen(name) == length && strncasecmp(word, name, length) == 0) {
            im->names = position_names;
            return i < COUNT(positions) ? (long)i : LFE;
        }
    }
    return NOT_A_CHANNEL;
}

static bool read_channel(struct reader *r, const char *entry, const char *s, struct error *err)
{
    (void)entry;
    if (!*s)
        return error_set(err, "Channel names no channel; is the file cut short?");
    r->im->to = (struct selection){ 0 };
    r->virtual_only = true;
    for (size_t length; *s; s += length + strspn(s + length, " \t,")) {
        length = strcspn(s, " \t,");
        long channel = find_channel(r->im, s, length);
        bool all = length == 3 && strncasecmp(s, "all", length) == 0;
        r->im->to.all = r->im->to.all || all;
        r->virtual_only = r->virtual_only && !all && channel == NOT_A_CHANNEL;
        if (channel != NOT_A_CHANNEL && !import_select(r->im, (size_t)channel, err))
            return false;
    }
    return true;
}

static bool read_filter(struct reader *r, const char *entry, const char *s, struct error *err)
{
    return apo_read_filter(r->im, entry, s, err);
}

static bool scan_all(const char *s, enum param_unit unit, struct value *v, struct error *err)
{
    return quantity_scan(&s, COMMA_DECIMAL, unit, &v->number, &v->in_samples, err) &&
           (!*s || error_set(err, "\"%.40s\" follows the number", s));
}

static bool read_preamp(struct reader *r, const char *entry, const char *s, struct error *err)
{
    (void)entry;
    struct value gain = { 0 };
    return scan_all(s, UNIT_DB, &gain, err) && import_gain(r->im, gain.number, false, err);
}

static bool read_delay(struct reader *r, const char *entry, const char *s, struct error *err)
{
    struct value time = { 0 };
    if (!scan_all(s, UNIT_MS, &time, err))
        return false;
    if (!strcasestr(s, "ms") && !time.in_samples)
        return error_set(err, "the delay needs its unit, ms or samples; is the file cut short?");
    if (time.number >= 0)
        return import_delay(r->im, time, true, err);
    import_leave_out(r->im, entry, "Equalizer APO skips a negative delay too");
    return true;
}

/* Whether `source` is the target times a factor: "R", "-1*R", "-6dB*R", or "0" for silence. */
static bool is_scaled(struct import *im, const char *source, long target, double *factor)
{
    const char *s = source;
    *factor = 1;
    if (strchr(source, '*')) {
        if (!number_scan(&s, COMMA_DECIMAL, factor, NULL))
            return false;
        *factor = text_take(&s, "dB") ? exp10(*factor / 20) : *factor;
        if (!text_take(&s, "*") || !isfinite(*factor))
            return false;
    } else if (quantity_parse(source, UNIT_NONE, factor, NULL, NULL) &&
               (*factor == 0 || strchr(source, '.'))) {
        return *factor == 0;
    } else {
        *factor = text_take(&s, "-") ? -1 : 1;
    }
    return find_channel(im, s, strlen(s)) == target;
}

static bool read_assignment(struct import *im, const char *text, struct error *err)
{
    const char *equals = strchr(text, '=');
    if (!equals || !equals[1])
        return error_set(err, "expected CHANNEL=FACTOR*CHANNEL, with no spaces, at \"%.40s\"", text);
    long target = find_channel(im, text, (size_t)(equals - text));
    double factor;
    if (target == NOT_A_CHANNEL || !is_scaled(im, equals + 1, target, &factor)) {
        import_leave_out(im, text, "it copies or mixes channels");
        return true;
    }
    im->to = (struct selection){ 0 };
    return import_select(im, (size_t)target, err) && import_factor(im, factor, err);
}

static bool read_copy(struct reader *r, const char *entry, const char *s, struct error *err)
{
    (void)entry;
    struct selection selected = r->im->to;
    bool ok = true;
    for (size_t length; ok && *s; s += length + strspn(s + length, " \t")) {
        length = strcspn(s, " \t");
        char *assignment = strndup(s, length);
        ok = assignment ? read_assignment(r->im, assignment, err) : error_no_memory(err);
        free(assignment);
    }
    r->im->to = selected;
    return ok;
}

static const struct command {
    const char *name;
    bool (*read)(struct reader *r, const char *entry, const char *parameters, struct error *err);
    bool needs_channel;
} commands[] = {
    { "Filter", read_filter, true }, { "Preamp", read_preamp, true }, { "Delay", read_delay, true },
    { "Channel", read_channel },     { "Copy", read_copy },
};

/* Follows the lines that decide whether the next ones apply. Only the first device that is named is imported.
 */
static bool follow_condition(struct reader *r, const char *line, const char *parameters)
{
    if (apo_take_word(&line, "Device")) {
        bool all = strcasecmp(parameters, "all") == 0;
        r->device = r->device || all ? r->device : parameters;
        r->other_device = !all && strcmp(parameters, r->device) != 0;
    } else if (apo_take_word(&line, "If")) {
        r->open_ifs++;
    } else if (apo_take_word(&line, "EndIf")) {
        r->open_ifs -= r->open_ifs > 0;
    } else {
        return apo_take_word(&line, "Else") || apo_take_word(&line, "ElseIf");
    }
    return true;
}

static const struct command *find_command(const char *line)
{
    for (size_t i = 0; i < COUNT(commands); i++) {
        const char *s = line;
        if (!apo_take_word(&s, commands[i].name))
            continue;
        s += strspn(s, "0123456789");
        if (s[text_space_length(s)] == ':')
            return &commands[i];
    }
    return NULL;
}

static const char *why_left_out(const struct reader *r, const struct command *command, const char *parameters)
{
    if (!command)
        return "not an allpass, delay, polarity or gain";
    if (r->open_ifs > 0 || strchr(parameters, '`'))
        return "it depends on an expression";
    if (r->other_device)
        return "it is for another device";
    return command->needs_channel && r->virtual_only ? "it is on a virtual channel" : NULL;
}

static bool read_line(struct reader *r, char *line, struct error *err)
{
    const char *s = line, *colon = strchr(line, ':');
    const char *parameters = colon ? colon + 1 + text_space_length(colon + 1) : "";
    const struct command *command = find_command(line);
    if (apo_take_word(&s, "Filter Settings file") || apo_take_word(&s, "Room EQ")) {
        r->in_rew_header = true;
        return true;
    }
    if (apo_is_header(line)) {
        r->table_header = line;
        return true;
    }
    if (r->table_header && !command)
        return apo_read_row(r->im, r->table_header, line, err);
    r->in_rew_header = r->in_rew_header && !command;
    if (r->in_rew_header || (colon && follow_condition(r, line, parameters)))
        return true;
    if (!colon && apo_take_word(&s, "Filter") && (!*s || isdigit((unsigned char)*s)))
        return error_set(err, "the colon after Filter is missing; is the file cut short?");
    const char *why = why_left_out(r, command, parameters);
    if (why)
        import_leave_out(r->im, line, "%s", why);
    return why || command->read(r, line, parameters, err);
}

/* What was said of every channel holds for the right one too, even if only the left is named. */
static bool add_missing_right(struct import *im, struct error *err)
{
    const struct channel *rest = &im->unnamed;
    bool has_any = rest->n_stages > 0 || rest->keys[KEY_GAIN].given;
    return im->rig.n_channels != 1 || !has_any || import_need_channels(im, 2, err);
}

bool import_apo(struct import *im, char *text, struct error *err)
{
    struct reader r = { .im = im };
    im->first_number = 1;
    for (char *line = text_next_line(&text); line; line = text_next_line(&text)) {
        im->line++;
        line[strcspn(line, "#")] = '\0';
        line = text_trim(line);
        if (*line && !(import_spend(im, 1, err) && read_line(&r, line, err)))
            return false;
    }
    return add_missing_right(im, err);
}
