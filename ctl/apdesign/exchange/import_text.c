/* Tells a file's format from its content, has it read, and makes the result a valid rig. */
#include "conf/number.h"
#include "conf/text.h"
#include "ctl/apdesign/exchange/apo_filter.h"
#include "ctl/apdesign/exchange/export.h"

#include <stdlib.h>
#include <string.h>

/* The first line that starts with one of these decides. */
static const struct format {
    const char *name;
    bool (*read)(struct import *im, char *text, struct error *err);
    const char *openers[12];
} formats[] = {
    { "CamillaDSP", import_camilladsp, { "filters:", "pipeline:", "devices:", "mixers:", "{" } },
    { "miniDSP", import_minidsp, { "biquad" } },
    { "Equalizer APO",
      import_apo,
      { "filter",
        "channel:", "delay:", "preamp:", "copy:", "include:", "graphiceq:", "convolution:", "device:" } },
};

static const struct format *detect(const char *text)
{
    for (const char *line = text; *line; line += strcspn(line, "\n")) {
        line += text_space_length(line);
        char start[200];
        snprintf(start, sizeof start, "%.*s", (int)strcspn(line, "\n"), line);
        if (apo_is_header(start))
            return &formats[COUNT(formats) - 1];
        for (size_t i = 0; i < COUNT(formats); i++)
            for (const char *const *opener = formats[i].openers; *opener; opener++) {
                const char *s = line;
                /* "Filters for the hall" is a title. */
                if (text_take(&s, *opener) && !(strcmp(*opener, "filter") == 0 && (*s | 0x20) == 's'))
                    return &formats[i];
            }
    }
    return NULL;
}

/* Our own exports say which rate they are for. */
static bool take_exported_rate(struct import *im, const char *text, struct error *err)
{
    const char *mark = strstr(text, EXPORT_MARK), *s = mark ? mark + strlen(EXPORT_MARK) : "";
    double rate_hz;
    return !number_scan(&s, COMMA_ENDS, &rate_hz, NULL) || import_take_rate(im, rate_hz, err);
}

/* ap1, ap2 and so on; a lone delay is just "wait". */
static void number_stages(struct channel *c)
{
    size_t delays = 0, others = 0;
    for (size_t k = 0; k < c->n_stages; k++) {
        char *name = c->stages[k].name;
        bool is_delay = strcmp(name, "wait") == 0;
        size_t number = is_delay ? ++delays : ++others;
        if (!is_delay || number > 1)
            snprintf(name, NAME_SIZE, "%s%zu", is_delay ? "wait" : "ap", number);
    }
}

static bool finish_channel(struct import *im, struct channel *c, struct error *err)
{
    struct value *gain = &c->keys[KEY_GAIN];
    gain->number = number_round(gain->number, 12);
    im->line = gain->line;
    if (!param_check(&channel_params[KEY_GAIN], gain, im->rate_hz, err))
        return false;
    im->line = 0;
    if (c->n_stages > MAX_STAGES) {
        im->rate_used = true;
        import_note(im, "%s: %zu filters are packed into %d stages", c->name, c->n_stages, MAX_STAGES);
        if (!import_pack(c, im->rate_hz, err))
            return false;
    }
    number_stages(c);
    return true;
}

static bool finish(struct import *im, struct error *err)
{
    static const char *const lone[] = { "main", NULL };
    im->line = 0;
    if (im->n_imported == 0)
        return error_set(err, "nothing to import: there is no allpass, delay, polarity or gain here");
    const char *const *name = im->rig.n_channels == 0 ? lone : im->names;
    if (!import_need_channels(im, 1, err))
        return false;
    for (size_t i = 0; i < im->rig.n_channels; i++) {
        if (name && *name)
            snprintf(im->rig.channels[i].name, NAME_SIZE, "%s", *name++);
        if (!finish_channel(im, &im->rig.channels[i], err))
            return false;
    }
    if (!rig_prepare_lines(&im->rig, im->rate_hz, &im->line, err))
        return false;
    if (im->rate_used && !im->rate_known)
        import_note(im, "the file names no sample rate, so %g Hz is assumed; give --rate if that is wrong",
                    im->rate_hz);
    for (size_t i = 0; i < im->rig.n_channels; i++)
        for (size_t k = 0; k < im->rig.channels[i].n_stages; k++) {
            const struct stage *s = &im->rig.channels[i].stages[k];
            im->line = s->line;
            if (s->design->note_is_warning)
                import_note(im, "%s", s->design->note);
        }
    return true;
}

bool import_text(const char *path, char *text, double rate_hz, struct rig *rig, char **report,
                 struct error *err)
{
    *report = NULL;
    const struct format *format = detect(text);
    if (!format)
        return error_set(
            err,
            "%s: nothing to import: this is not an Equalizer APO, REW, CamillaDSP or miniDSP filter file",
            path);
    size_t size;
    char *lines = NULL;
    struct import im = { .path = path,
                         .format = format->name,
                         .rate_hz = rate_hz > 0 ? rate_hz : DEFAULT_RATE_HZ,
                         .rate_known = rate_hz > 0,
                         .report = open_memstream(&lines, &size),
                         .to.all = true };
    if (!im.report)
        return error_no_memory(err);
    bool ok = take_exported_rate(&im, text, err) && format->read(&im, text, err) && finish(&im, err);
    if (!ok && im.line)
        error_prepend(err, "%s:%u", path, im.line);
    else if (!ok)
        error_prepend(err, "%s", path);
    *report = text_close_stream(im.report, &lines);
    ok = ok && (*report || error_no_memory(err));
    channel_clear(&im.unnamed);
    if (ok)
        *rig = im.rig;
    else
        rig_clear(&im.rig);
    return ok;
}
