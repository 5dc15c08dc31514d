/* apdesign minphase: the minimum-phase form of a filter's coefficients or of an impulse response. */
#include "dsp/minphase.h"

#include "conf/number.h"
#include "conf/value.h"
#include "ctl/apdesign/allpass_lines.h"
#include "ctl/apdesign/commands.h"
#include "ctl/apdesign/options.h"
#include "ctl/apdesign/sound.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_TOTAL_SAMPLES = 8 * MINPHASE_MAX_SAMPLES };

/* Beyond these, a polynomial's powers would leave the range of the arithmetic. */
static const double LEAST_COEFFICIENT = 1e-100, LARGEST_COEFFICIENT = 1e100;

static bool take_coefficients(const struct value *v, const char *option, struct coefficients *p,
                              struct error *err)
{
    bool any = false;
    for (p->n = 0; p->n < v->n_list; p->n++) {
        double c = p->c[p->n] = v->list[p->n];
        if (c != 0 && (fabs(c) < LEAST_COEFFICIENT || fabs(c) > LARGEST_COEFFICIENT))
            return error_set(err, "%s holds %g; use 0, or sizes from %g to %g", option, c, LEAST_COEFFICIENT,
                             LARGEST_COEFFICIENT);
        any |= c != 0;
    }
    return any || error_set(err, "%s is all zeros", option);
}

static bool read_coefficients(const char *option, const char *text, struct coefficients *p, struct error *err)
{
    const struct param list = { .name = option, .kind = PARAM_LIST, .min = 1, .max = MINPHASE_MAX_COEFFS };
    struct value v = { 0 };
    if (!value_parse(&list, text, &v, err))
        return false;
    bool done = param_check(&list, &v, DEFAULT_RATE_HZ, err) && take_coefficients(&v, option, p, err);
    value_clear(&v);
    return done;
}

static void print_coefficients(const char *name, const struct coefficients *p, double divisor)
{
    printf("%s =", name);
    for (size_t k = 0; k < p->n; k++)
        printf(" %s", number_exact(p->c[k] / divisor).text);
    putchar('\n');
}

static void print_allpasses(struct excess *zeros, struct excess *poles)
{
    bool from_zeros = zeros->n_sections > 0, from_poles = poles->n_sections > 0;
    /* Polarity goes with whichever is printed. */
    struct excess *signed_one = from_poles && !from_zeros ? poles : zeros;
    bool inverted = zeros->inverted != poles->inverted;
    zeros->inverted = poles->inverted = false;
    signed_one->inverted = inverted;
    if (signed_one == zeros) {
        puts(from_zeros || inverted ? "# The allpass taken out:"
                                    : "# It was minimum phase already, so nothing was taken out:");
        allpass_lines_write(stdout, "excess", zeros);
    }
    if (from_poles) {
        puts("# The poles lost an unstable allpass, which is the inverse of this one:");
        allpass_lines_write(stdout, "mend", poles);
    }
}

static bool from_coefficients(const char *b_text, const char *a_text, struct error *err)
{
    struct coefficients b, a;
    if (!read_coefficients("--b", b_text, &b, err) || !read_coefficients("--a", a_text, &a, err))
        return false;
    if (a.c[0] == 0)
        return error_set(err, "--a starts with 0, so the filter is not causal");
    struct excess zeros, poles;
    double on_circle;
    if (!minphase_reflect(&a, &poles, &on_circle, err))
        return error_at(err, "--a");
    if (on_circle >= 0)
        return error_set(err,
                         "--a has a pole on the unit circle, at %.6g times the sample rate; no allpass can "
                         "make that stable",
                         round(on_circle * 1e9) / 1e9);
    if (!minphase_reflect(&b, &zeros, &on_circle, err))
        return error_at(err, "--b");
    print_coefficients("b", &b, a.c[0]);
    print_coefficients("a", &a, a.c[0]);
    print_allpasses(&zeros, &poles);
    return true;
}

struct impulse {
    const char *path;
    float *samples; /* Interleaved. */
    size_t channels, frames;
    double rate_hz;
};

struct outcome {
    struct excess excess;
    struct minphase_report report;
};

static bool read_samples(struct sound_reader *reader, struct impulse *ir, struct error *err)
{
    size_t most = MAX_TOTAL_SAMPLES / ir->channels;
    most = most < MINPHASE_MAX_SAMPLES ? most : MINPHASE_MAX_SAMPLES;
    ir->samples = malloc((most + 1) * ir->channels * sizeof *ir->samples);
    if (!ir->samples)
        return error_no_memory(err);
    if (!sound_read(reader, ir->samples, most + 1, &ir->frames, err))
        return false;
    if (ir->frames > most)
        return error_set(err, "%s: longer than %zu samples, the limit for an impulse response", ir->path,
                         most);
    bool any = false;
    for (size_t i = 0; i < ir->frames * ir->channels; i++) {
        if (!(fabsf(ir->samples[i]) < 1e30F))
            return error_set(err, "%s: sample %zu is not a usable number", ir->path, i / ir->channels);
        any |= ir->samples[i] != 0;
    }
    return any || error_set(err, "%s: it is silent", ir->path);
}

static bool read_impulse(struct impulse *ir, struct error *err)
{
    struct sound_reader reader;
    if (!sound_open(&reader, ir->path, err))
        return false;
    ir->channels = reader.channels;
    ir->rate_hz = reader.rate_hz;
    bool done = ir->channels <= MAX_CHANNELS
                    ? read_samples(&reader, ir, err)
                    : error_set(err, "%s: more than %d channels", ir->path, MAX_CHANNELS);
    sound_close(&reader);
    return done;
}

static bool convert_channel(struct impulse *ir, size_t channel, struct outcome *outcome, struct error *err)
{
    float *samples = malloc(ir->frames * sizeof *samples);
    if (!samples)
        return error_no_memory(err);
    for (size_t i = 0; i < ir->frames; i++)
        samples[i] = ir->samples[i * ir->channels + channel];
    bool done = minphase_impulse(samples, ir->frames, &outcome->excess, &outcome->report, err);
    for (size_t i = 0; i < ir->frames; i++)
        ir->samples[i * ir->channels + channel] = samples[i];
    free(samples);
    return done;
}

static bool write_impulse(const struct impulse *ir, const char *path, struct error *err)
{
    struct sound_writer writer;
    if (!sound_create(&writer, path, ir->channels, ir->rate_hz, ir->frames, err))
        return false;
    if (sound_write(&writer, ir->samples, ir->frames, err))
        return sound_finish(&writer, err);
    sound_abandon(&writer);
    return false;
}

static double decibels(double ratio)
{
    return 20 * log10(fmax(ratio, 1e-8));
}

static void print_outcome(const struct outcome *o, double rate_hz)
{
    printf("# Magnitude error: %.0f dB under the peak.\n", -decibels(o->report.magnitude_error));
    printf("# The allpass taken out has order %zu at %g Hz. ", o->report.order, rate_hz);
    if (o->excess.n_sections == 0 && o->report.order > o->excess.delay)
        printf("This is only its delay, ");
    else
        printf("Here it is, ");
    printf("with an error of %.0f dB:\n", decibels(o->report.excess_error));
    allpass_lines_write(stdout, "excess", &o->excess);
}

static bool convert(struct impulse *ir, const char *out_path, struct error *err)
{
    struct outcome *outcomes = calloc(ir->channels, sizeof *outcomes);
    if (!outcomes)
        return error_no_memory(err);
    bool done = true;
    for (size_t c = 0; done && c < ir->channels; c++)
        done = convert_channel(ir, c, &outcomes[c], err);
    done = done && write_impulse(ir, out_path, err);
    for (size_t c = 0; done && c < ir->channels; c++) {
        if (ir->channels > 1)
            printf("[channel ch%zu]\n", c + 1);
        print_outcome(&outcomes[c], ir->rate_hz);
    }
    free(outcomes);
    return done;
}

static bool from_impulse(const char *in_path, const char *out_path, struct error *err)
{
    if (file_is_same(in_path, out_path))
        return error_set(err, "%s: the output would replace the input", out_path);
    struct impulse ir = { .path = in_path };
    bool done = read_impulse(&ir, err) && convert(&ir, out_path, err);
    free(ir.samples);
    return done;
}

int minphase_main(int argc, char **argv)
{
    const char *b = NULL, *a = NULL;
    const struct cli_option options[] = {
        { "b", 0, "LIST", "The numerator: \"b0 b1 ...\"", .text = &b },
        { "a", 0, "LIST", "The denominator: \"1 a1 ...\" (default 1)", .text = &a },
    };
    struct cli cli = { .usage = "--b LIST [--a LIST]\nIN.wav OUT.wav",
                       .about = "Reflects zeros and poles from outside the unit circle, keeping the "
                                "magnitude,\nand prints the allpass taken out as a stage line.",
                       options,
                       COUNT(options),
                       .max_operands = 2 };
    if (!cli_parse(&cli, argc, argv))
        return cli.status;
    if (b ? cli.n_operands != 0 : (a || cli.n_operands != 2))
        return cli_usage_error(&cli, "give either --b, or IN.wav and OUT.wav");
    struct error err;
    bool done =
        b ? from_coefficients(b, a ? a : "1", &err) : from_impulse(cli.operands[0], cli.operands[1], &err);
    return done ? EXIT_DONE : cli_fail(&err);
}
