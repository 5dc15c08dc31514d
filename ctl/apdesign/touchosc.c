/* apdesign touchosc: a TouchOSC layout for a config file. */
#include "conf/touchosc.h"
#include "ctl/apdesign/commands.h"
#include "ctl/apdesign/options.h"

#include <stdlib.h>

static bool write_layout(const struct touchosc_source *source, const char *path, struct error *err)
{
    struct file_draft draft;
    if (!file_begin(&draft, path, err))
        return false;
    if (touchosc_write(draft.stream, source, err))
        return file_commit(&draft, FILE_REPLACE, err);
    file_abandon(&draft);
    return error_at(err, "%s", path);
}

static void print_connection(const struct settings *s)
{
    if (settings_listens_on_loopback(s))
        cli_warn("the daemon listens on %s, which no tablet can reach; set `listen` and `allow`",
                 s->listen_host);
    fprintf(stderr, "In TouchOSC, add a UDP connection to this machine with send port %u", s->listen_port);
    if (s->feedback == FEEDBACK_PORT)
        fprintf(stderr, " and receive port %u", s->feedback_port);
    fputs(", then press refresh.\n", stderr);
}

static bool run(const char *config_path, const char *out_path, struct error *err)
{
    if (file_is_same(config_path, out_path))
        return error_set(err, "%s: the layout would replace the config", out_path);
    struct config config;
    if (!config_load(&config, config_path, READ_CONFIG, DEFAULT_RATE_HZ, err))
        return false;
    struct touchosc_source source = { config.settings.name, &config.rig, DEFAULT_RATE_HZ };
    bool ok =
        (config.rig.n_channels > 0 || error_set(err, "%s: there is no channel to control", config_path)) &&
        touchosc_find_presets(&source, config.settings.presets_folder, err) &&
        write_layout(&source, out_path, err);
    if (ok && source.n_unfit_presets)
        fprintf(stderr, "Presets: %zu with a button, %zu without (for other channels, or unreadable).\n",
                source.presets.n, source.n_unfit_presets);
    if (ok)
        print_connection(&config.settings);
    free(source.presets.names);
    config_clear(&config);
    return ok;
}

int touchosc_main(int argc, char **argv)
{
    const char *config = NULL, *out = NULL;
    const struct cli_option options[] = {
        { "config", 'c', "FILE", "The rig", .text = &config, .required = true },
        { "output", 'o', "FILE.tosc", "The layout to write", .text = &out, .required = true },
    };
    struct cli cli = { .usage = "-c FILE -o FILE.tosc",
                       .about = "Writes a TouchOSC layout with a page for each channel, a control for each\n"
                                "parameter and a button for each preset.",
                       options,
                       COUNT(options) };
    if (!cli_parse(&cli, argc, argv))
        return cli.status;
    struct error err;
    return run(config, out, &err) ? EXIT_DONE : cli_fail(&err);
}
