/* apdesign import: another tool's filter file as a preset. */
#include "ctl/apdesign/exchange/import.h"
#include "conf/text.h"
#include "ctl/apdesign/commands.h"
#include "ctl/apdesign/options.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_REPORT_IN_PRESET = 64 << 10 };

static bool rename_channels(struct rig *rig, const char *names, struct error *err)
{
    for (size_t i = 0; i < rig->n_channels; i++)
        *rig->channels[i].name = '\0';
    size_t n = 0;
    for (const char *s = names; *s; s += strspn(s, ", ")) {
        char name[2 * NAME_SIZE];
        size_t length = strcspn(s, ", ");
        snprintf(name, sizeof name, "%.*s", (int)length, s);
        s += length;
        if (!name_check(name, err))
            return error_at(err, "--names");
        if (rig_find_channel(rig, name))
            return error_set(err, "--names has \"%s\" twice", name);
        if (n < rig->n_channels)
            memcpy(rig->channels[n].name, name, NAME_SIZE);
        n++;
    }
    return n == rig->n_channels ||
           error_set(err, "--names has %zu names, and the file has %zu channels", n, rig->n_channels);
}

/* The preset keeps the list of what was left out, for whoever opens it later. */
static bool save(const char *from, const char *to, const struct rig *rig, const char *report,
                 struct error *err)
{
    char *comment;
    if (asprintf(&comment, "Imported from %s\n%s", from,
                 report && strlen(report) <= MAX_REPORT_IN_PRESET ? report : "") < 0)
        return error_no_memory(err);
    char *utf8 = text_decode(comment, strlen(comment), err); /* A file's name may be in any encoding. */
    bool ok = utf8 && config_save(to, NULL, rig, WRITE_PRESET, utf8, FILE_KEEP_PREVIOUS, err);
    free(utf8);
    free(comment);
    return ok;
}

static bool import(const char *from, const char *to, const char *names, double rate_hz, struct error *err)
{
    if (file_is_same(from, to))
        return error_set(err, "%s is the input too; give the preset another name", to);
    char *text = text_load(from, MAX_FILTER_BYTES, err), *report = NULL;
    struct rig rig = { 0 };
    bool ok = text && import_text(from, text, rate_hz, &rig, &report, err);
    fputs(report ? report : "", stderr);
    ok = ok && (!names || rename_channels(&rig, names, err)) && save(from, to, &rig, report, err);
    for (size_t i = 0; ok && i < rig.n_channels; i++) {
        const struct channel *c = &rig.channels[i];
        fprintf(stderr, "%s: channel %s: %zu stage%s, gain %g dB%s%s\n", to, c->name, c->n_stages,
                c->n_stages == 1 ? "" : "s", c->keys[KEY_GAIN].number,
                c->keys[KEY_INVERT].number != 0 ? ", inverted" : "",
                c->keys[KEY_MUTE].number != 0 ? ", muted" : "");
        if (!c->n_stages)
            cli_warn("loading this preset removes the stages of %s; delete its section to leave them",
                     c->name);
    }
    rig_clear(&rig);
    free(report);
    free(text);
    return ok;
}

int import_main(int argc, char **argv)
{
    const char *preset = NULL, *names = NULL;
    double rate_hz = 0;
    const struct cli_option options[] = {
        { "output", 'o', "PRESET", "The preset to write", .text = &preset, .required = true },
        { "rate", 0, "R", "The rate that FILE is for (default: what it says, or 48000)", .number = &rate_hz,
          .unit = UNIT_HZ, .min = MIN_RATE_HZ, .max = MAX_RATE_HZ },
        { "names", 0, "A,B", "Names for the channels, in order", .text = &names },
    };
    struct cli cli = {
        .usage = "FILE -o PRESET [--rate R] [--names A,B]",
        .about =
            "Makes a preset of the allpass, delay, polarity and gain settings in a file from Equalizer APO,\n"
            "REW, CamillaDSP or miniDSP. The format is known from the content. All else is listed as left "
            "out.",
        .options = options,
        .n_options = COUNT(options),
        .min_operands = 1,
        .max_operands = 1,
    };
    if (!cli_parse(&cli, argc, argv))
        return cli.status;
    struct error err;
    return import(cli.operands[0], preset, names, rate_hz, &err) ? EXIT_DONE : cli_fail(&err);
}
