/* apdesign response: level, phase and group delay of each channel, as a table, CSV or a picture. */
#include "dsp/response.h"

#include "ctl/apdesign/commands.h"
#include "ctl/apdesign/options.h"
#include "ctl/apdesign/plot.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum quantity { LEVEL, PHASE, DELAY, N_QUANTITIES };
enum { MAX_POINTS = 1024, CSV_PER_OCTAVE = 48, PLOT_PER_OCTAVE = 96 };

static const double LOW_HZ = 20, HIGH_HZ = 20000;
/* A notch has no bottom. Nor does the picture follow group delay down there, where it is all spikes. */
static const double PLOT_DEPTH_DB = 60, DELAY_DEPTH_DB = 40;

static const double third_octaves[] = { 20,   25,   31.5, 40,   50,   63,    80,    100,   125,  160,  200,
                                        250,  315,  400,  500,  630,  800,   1000,  1250,  1600, 2000, 2500,
                                        3150, 4000, 5000, 6300, 8000, 10000, 12500, 16000, 20000 };

struct sweep {
    const struct config *config;
    double rate_hz;
    size_t n;
    double hz[MAX_POINTS];
    double values[][N_QUANTITIES][MAX_POINTS]; /* By channel. */
};

static double top_hz(const struct sweep *s)
{
    return fmin(HIGH_HZ, MAX_FREQ_RATIO * s->rate_hz);
}

static void space_by_thirds(struct sweep *s)
{
    for (; s->n < COUNT(third_octaves) && third_octaves[s->n] <= top_hz(s); s->n++)
        s->hz[s->n] = third_octaves[s->n];
}

/* Counted from 1 kHz, so that its octaves are among them, and rounded, so that they print exactly. */
static void space_finely(struct sweep *s, int per_octave)
{
    s->hz[s->n++] = LOW_HZ;
    for (int step = (int)ceil(per_octave * log2(LOW_HZ / 1000)); s->hz[s->n - 1] < top_hz(s); step++)
        s->hz[s->n++] = fmin(round(1e6 * exp2((double)step / per_octave)) / 1000, top_hz(s));
}

static void measure(struct sweep *s)
{
    struct response responses[MAX_CHANNELS];
    for (size_t i = 0; i < s->n; i++) {
        rig_response(&s->config->rig, s->hz[i], responses);
        for (size_t c = 0; c < s->config->rig.n_channels; c++) {
            s->values[c][LEVEL][i] = response_db(responses[c]);
            s->values[c][PHASE][i] = response_degrees(responses[c]);
            s->values[c][DELAY][i] = response_delay_ms(responses[c]);
        }
    }
}

/* Rounded to `unit`, and never -0. */
static double shown(double value, double unit)
{
    return round(value / unit) * unit + 0.0;
}

/* What the figures cannot show of a channel. The designs' own notes are already on stderr. */
static void write_remarks(FILE *out, const struct channel *c)
{
    if (c->keys[KEY_MUTE].number != 0)
        fputs("  muted; shown as it would sound\n", out);
    if (c->keys[KEY_TRACK].text)
        fprintf(out, "  tracks %s; the tracked delay is not shown\n", c->keys[KEY_TRACK].text);
    for (const struct stage *s = c->stages; s < c->stages + c->n_stages; s++) {
        if (stage_is_bypassed(s) || c->keys[KEY_BYPASS].number != 0)
            fprintf(out, "  %s: bypassed\n", s->name);
        else if (s->design->kind == DESIGN_PHASER)
            fprintf(out, "  %s: shown standing at position %g\n", s->name, s->design->phaser.position);
        if (*s->design->note)
            fprintf(out, "  %s: %s\n", s->name, s->design->note);
    }
}

static void write_table(FILE *out, const struct sweep *s)
{
    for (size_t c = 0; c < s->config->rig.n_channels; c++) {
        const struct channel *channel = &s->config->rig.channels[c];
        fprintf(out, "%schannel %s at %g Hz\n", c ? "\n" : "", channel->name, s->rate_hz);
        write_remarks(out, channel);
        fprintf(out, "%9s %9s %9s %11s\n", "Hz", "dB", "degrees", "ms");
        for (size_t i = 0; i < s->n; i++)
            fprintf(out, "%9g %9.2f %9.2f %11.4f\n", s->hz[i], shown(s->values[c][LEVEL][i], 0.01),
                    shown(s->values[c][PHASE][i], 0.01), shown(s->values[c][DELAY][i], 1e-4));
    }
}

static void write_csv(FILE *out, const struct sweep *s)
{
    fputs("channel,hz,db,degrees,ms\n", out);
    for (size_t c = 0; c < s->config->rig.n_channels; c++)
        for (size_t i = 0; i < s->n; i++)
            fprintf(out, "%s,%.10g,%.6f,%.6f,%.7f\n", s->config->rig.channels[c].name, s->hz[i],
                    shown(s->values[c][LEVEL][i], 1e-6), shown(s->values[c][PHASE][i], 1e-6),
                    shown(s->values[c][DELAY][i], 1e-7));
}

/* Leaves out what the picture could not show truly: the depths of a notch, and phase that turns further
 * between two points than a line can follow. */
static void trim_for_plot(const struct sweep *s, double values[N_QUANTITIES][MAX_POINTS])
{
    double peak = -INFINITY;
    for (size_t i = 0; i < s->n; i++)
        peak = fmax(peak, values[LEVEL][i]);
    for (size_t i = 0; i < s->n; i++) {
        if (i > 0 && fabs(values[DELAY][i]) / 1000 * (s->hz[i] - s->hz[i - 1]) > 0.25)
            values[PHASE][i] = NAN;
        if (values[LEVEL][i] < peak - DELAY_DEPTH_DB)
            values[DELAY][i] = NAN;
        values[LEVEL][i] = fmax(values[LEVEL][i], ceil(peak - 1e-6) - PLOT_DEPTH_DB);
    }
}

static void write_svg(FILE *out, struct sweep *s)
{
    const struct rig *rig = &s->config->rig;
    struct plot_curve curves[N_QUANTITIES][MAX_CHANNELS];
    char names[MAX_CHANNELS][NAME_SIZE + 64], title[NAME_MAX + 32];
    for (size_t c = 0; c < rig->n_channels; c++) {
        const struct channel *channel = &rig->channels[c];
        const char *label = channel->keys[KEY_LABEL].text;
        snprintf(names[c], sizeof names[c], "%s%s%s", channel->name, label ? ": " : "", label ? label : "");
        trim_for_plot(s, s->values[c]);
        for (int q = 0; q < N_QUANTITIES; q++)
            curves[q][c] = (struct plot_curve){ names[c], s->hz, s->values[c][q], s->n };
    }
    const struct plot_panel panels[] = {
        { "Level (dB)", curves[LEVEL], rig->n_channels, .min_span = 4 },
        { "Phase (degrees)", curves[PHASE], rig->n_channels, .is_phase = true },
        { "Group delay (ms)", curves[DELAY], rig->n_channels, .min_span = 0.02 },
    };
    snprintf(title, sizeof title, "%s at %g kHz", basename(s->config->path), s->rate_hz / 1000);
    plot_write(out, &(struct plot){ title, LOW_HZ, top_hz(s), panels, COUNT(panels) });
}

static bool has_ending(const char *path, const char *ending)
{
    const char *dot = strrchr(path, '.');
    return dot && strcasecmp(dot, ending) == 0;
}

static bool save(struct sweep *s, const char *path, struct error *err)
{
    if (file_is_same(path, s->config->path))
        return error_set(err, "%s: the output would replace the config", path);
    struct file_draft draft;
    if (!file_begin(&draft, path, err))
        return false;
    bool is_svg = has_ending(path, ".svg");
    space_finely(s, is_svg ? PLOT_PER_OCTAVE : CSV_PER_OCTAVE);
    measure(s);
    if (is_svg)
        write_svg(draft.stream, s);
    else
        write_csv(draft.stream, s);
    return file_commit(&draft, FILE_REPLACE, err);
}

static bool respond(const struct config *config, double rate_hz, const char *output, struct error *err)
{
    if (config->rig.n_channels == 0)
        return error_set(err, "%s: there are no channels", config->path);
    struct sweep *s = calloc(1, sizeof *s + config->rig.n_channels * sizeof s->values[0]);
    if (!s)
        return error_no_memory(err);
    s->config = config;
    s->rate_hz = rate_hz;
    bool done = true;
    if (output) {
        done = save(s, output, err);
    } else {
        space_by_thirds(s);
        measure(s);
        write_table(stdout, s);
    }
    free(s);
    return done;
}

int response_main(int argc, char **argv)
{
    const char *path = NULL, *output = NULL;
    double rate_hz = DEFAULT_RATE_HZ;
    const struct cli_option options[] = {
        { "config", 'c', "FILE", "The rig or preset", .text = &path, .required = true },
        CLI_RATE_OPTION(&rate_hz),
        { "output", 'o', "FILE", "Write FILE.csv or FILE.svg in place of the table", .text = &output },
    };
    struct cli cli = { .usage = "-c FILE [--rate R] [-o FILE.csv | -o FILE.svg]",
                       .about = "Shows each channel's level, phase and group delay from 20 Hz to 20 kHz.",
                       options,
                       COUNT(options) };
    if (!cli_parse(&cli, argc, argv))
        return cli.status;
    if (output && !has_ending(output, ".csv") && !has_ending(output, ".svg"))
        return cli_usage_error(&cli, "%s: the output must end in .csv or .svg", output);
    struct config config;
    struct error err;
    if (!cli_load_config(&config, path, rate_hz, &err))
        return cli_fail(&err);
    bool done = respond(&config, rate_hz, output, &err);
    config_clear(&config);
    return done ? EXIT_DONE : cli_fail(&err);
}
