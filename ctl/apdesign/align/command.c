/* apdesign align: the command line, and opening what it names. */
#include "ctl/apdesign/align/request.h"

#include "conf/number.h"
#include "conf/text.h"
#include "ctl/apdesign/commands.h"
#include "ctl/apdesign/options.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static const char USAGE[] = "A B -o PRESET [OPTION ...]\n"
                            "STEREO_FILE -o PRESET [OPTION ...]\n"
                            "--flatten A -o PRESET [OPTION ...]";
static const char ABOUT[] =
    "Finds the delay, polarity and allpass sections that bring A and B into phase, and writes them as a\n"
    "preset. A and B are two recordings of one programme, two impulse responses, or two measurements\n"
    "exported as text with phase.";

static bool parse_names(struct request *r, const char *text, size_t wanted, struct error *err)
{
    char copy[4 * NAME_SIZE], *rest = copy;
    snprintf(copy, sizeof copy, "%s", text);
    size_t n = 0;
    for (; rest && n < 2; n++) {
        const char *name = text_trim(strsep(&rest, ","));
        if (!name_check(name, err))
            return error_at(err, "--names");
        snprintf(r->names[n], NAME_SIZE, "%s", name);
    }
    return (!rest && n >= wanted && (n < 2 || strcasecmp(r->names[SIDE_A], r->names[SIDE_B]) != 0)) ||
           error_set(err, "--names takes two different names, such as sub,top");
}

static bool parse_band(struct request *r, const char *text, struct error *err)
{
    const char *at = text;
    bool ok = quantity_scan(&at, COMMA_IF_CLEAR, UNIT_HZ, &r->band.low_hz, NULL, NULL);
    at += text_space_length(at);
    ok = ok && (text_take(&at, "-") || text_take(&at, "–") || text_take(&at, ":")) &&
         quantity_parse(at, UNIT_HZ, &r->band.high_hz, NULL, NULL);
    r->has_band = true;
    r->band.low_hz = fmax(r->band.low_hz, ALIGN_LOW_HZ * 0.75);
    r->band.high_hz = fmin(r->band.high_hz, ALIGN_HIGH_HZ * 1.1);
    return (ok && r->band.low_hz < r->band.high_hz) ||
           error_set(err, "--band is \"%s\"; use LOW-HIGH within the audio band, such as 40-160 or 300-3.4k",
                     text);
}

static bool parse_kind(struct request *r, const char *text, struct error *err)
{
    r->kind = strcasecmp(text, "recordings") == 0 ? KIND_RECORDINGS
              : strcasecmp(text, "impulses") == 0 ? KIND_IMPULSES
                                                  : KIND_DETECT;
    return r->kind != KIND_DETECT || error_set(err, "--kind is \"%s\"; use recordings or impulses", text);
}

static bool check_outputs(const struct request *r, const struct cli *cli, struct error *err)
{
    for (int i = 0; i < cli->n_operands; i++)
        if (file_is_same(r->preset_path, cli->operands[i]) ||
            (r->plot_path && file_is_same(r->plot_path, cli->operands[i])))
            return error_set(err, "%s is an input, and must not be written over", cli->operands[i]);
    return !r->plot_path || strcmp(r->plot_path, r->preset_path) != 0 ||
           error_set(err, "the preset and the plot need different files");
}

static bool open_stereo(struct request *r, const char *path, struct error *err)
{
    if (!input_open(&r->inputs[SIDE_A], path, err))
        return false;
    if (r->inputs[SIDE_A].sound.channels != 2)
        return error_set(
            err, "%s is not a stereo file; give a second file to align it with, or use --flatten", path);
    if (!input_open(&r->inputs[SIDE_B], path, err))
        return false;
    input_pick_channel(&r->inputs[SIDE_A], 0);
    input_pick_channel(&r->inputs[SIDE_B], 1);
    return true;
}

static bool open_inputs(struct request *r, const struct cli *cli, bool to_flatten, struct error *err)
{
    if (cli->n_operands == 1 && !to_flatten)
        return open_stereo(r, cli->operands[0], err);
    for (int i = 0; i < cli->n_operands; i++) {
        if (!input_open(&r->inputs[i], cli->operands[i], err))
            return false;
        if (r->inputs[i].sound.channels > 1)
            cli_warn("%s has %zu channels; using the first", cli->operands[i], r->inputs[i].sound.channels);
    }
    return true;
}

static int run(struct request *r, const struct cli *cli, bool to_flatten)
{
    struct error err;
    bool ok = check_outputs(r, cli, &err) && open_inputs(r, cli, to_flatten, &err) &&
              request_settle_rate(r, &err) && (to_flatten ? align_flatten(r, &err) : align_pair(r, &err));
    input_close(&r->inputs[SIDE_A]);
    input_close(&r->inputs[SIDE_B]);
    return ok ? EXIT_DONE : cli_fail(&err);
}

int align_main(int argc, char **argv)
{
    struct request r = { .names = { "a", "b" },
                         .band = { ALIGN_LOW_HZ, ALIGN_HIGH_HZ },
                         .rate_hz = NAN,
                         .sections = NAN,
                         .max_q = ALIGN_MAX_Q,
                         .max_delay = NAN };
    const char *names = NULL, *band = NULL, *kind = NULL;
    bool to_flatten = false;
    const struct cli_option options[] = {
        { "output", 'o', "PRESET", "The preset to write", .text = &r.preset_path, .required = true },
        { "names", 0, "A,B", "Its channels (default a,b)", .text = &names },
        { "rate", 0, "R", "The rate to design for (default: that of the sound files, or 48000)",
          .number = &r.rate_hz, .unit = UNIT_HZ, .min = MIN_RATE_HZ, .max = MAX_RATE_HZ },
        { "band", 0, "LOW-HIGH", "The frequencies that count (default 20-20k)", .text = &band },
        { "sections", 0, "N", "The most allpass sections in all (default 2; for recordings 8)",
          .number = &r.sections, .max = 2 * MAX_STAGES, .whole = true },
        { "max-q", 0, "Q", "The sharpest section (default 3)", .number = &r.max_q, .min = 0.05, .max = 100 },
        { "max-delay", 0, "TIME", "The most delay, either way (default 30 ms; for recordings 500 ms)",
          .number = &r.max_delay, .unit = UNIT_MS, .max = 10000, .in_samples = &r.delay_in_samples },
        { "plot", 0, "FILE.svg", "Plot before and after", .text = &r.plot_path },
        { "kind", 0, "KIND", "What the sound files are, recordings or impulses (default: by their shape)",
          .text = &kind },
        { "flatten", 0, NULL, "Even out the group delay of one measurement", .flag = &to_flatten },
    };
    struct cli cli = { USAGE, ABOUT, options, COUNT(options), .min_operands = 1, .max_operands = 2 };
    if (!cli_parse(&cli, argc, argv))
        return cli.status;
    if (to_flatten && cli.n_operands != 1)
        return cli_usage_error(&cli, "--flatten takes one measurement");
    struct error err;
    if ((names && !parse_names(&r, names, to_flatten ? 1 : 2, &err)) ||
        (band && !parse_band(&r, band, &err)) || (kind && !parse_kind(&r, kind, &err)))
        return cli_usage_error(&cli, "%s", err.text);
    return run(&r, &cli, to_flatten);
}
