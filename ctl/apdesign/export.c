/* apdesign export: a rig in another tool's format. */
#include "ctl/apdesign/exchange/export.h"
#include "ctl/apdesign/commands.h"
#include "ctl/apdesign/options.h"

struct request {
    const char *config, *output, *channel;
    const struct export_format *format;
    double rate_hz;
};

static bool write_out(const struct request *r, const struct rig *rig, struct error *err)
{
    if (!r->output)
        return export_rig(rig, r->channel, r->format, r->rate_hz, stdout, stderr, err);
    if (file_is_same(r->config, r->output))
        return error_set(err, "%s is the input too; give the output another name", r->output);
    struct file_draft draft;
    if (!file_begin(&draft, r->output, err))
        return false;
    if (export_rig(rig, r->channel, r->format, r->rate_hz, draft.stream, stderr, err))
        return file_commit(&draft, FILE_REPLACE, err);
    file_abandon(&draft);
    return false;
}

int export_main(int argc, char **argv)
{
    struct request r = { .rate_hz = DEFAULT_RATE_HZ };
    const char *format = NULL;
    const struct cli_option options[] = {
        { "config", 'c', "FILE", "The rig or preset", .text = &r.config, .required = true },
        { "to", 0, "FORMAT", "apo, rew, camilladsp, minidsp or sox", .text = &format, .required = true },
        { "output", 'o', "FILE", "Write here, and not to standard output", .text = &r.output },
        { "channel", 0, "NAME", "Only this channel; rew and minidsp files hold one", .text = &r.channel },
        CLI_RATE_OPTION(&r.rate_hz),
    };
    struct cli cli = {
        .usage = "-c FILE --to FORMAT [-o FILE] [--channel NAME] [--rate R]",
        .about = "Writes the rig's allpass, delay, polarity and gain settings for another tool.\n"
                 "What the format cannot hold is listed on standard error.",
        .options = options,
        .n_options = COUNT(options),
    };
    if (!cli_parse(&cli, argc, argv))
        return cli.status;
    struct error err;
    r.format = export_format_find(format, &err);
    if (!r.format)
        return cli_usage_error(&cli, "%s", err.text);
    struct config config;
    if (!cli_load_config(&config, r.config, r.rate_hz, &err))
        return cli_fail(&err);
    bool ok = write_out(&r, &config.rig, &err);
    config_clear(&config);
    return ok ? EXIT_DONE : cli_fail(&err);
}
