#include "ctl/apdesign/options.h"

#include "conf/number.h"
#include "dsp/suggest.h"

#include <stdarg.h>
#include <string.h>

enum { MAX_OPTIONS = 32 };

static void print_usage(FILE *out, const struct cli *cli)
{
    const char *form = cli->usage;
    for (const char *lead = "usage:"; *form; lead = "      ") {
        int length = (int)strcspn(form, "\n");
        fprintf(out, "%s apdesign %s %.*s\n", lead, cli->command, length, form);
        form += length + (form[length] == '\n');
    }
}

static void print_help(const struct cli *cli)
{
    print_usage(stdout, cli);
    printf("\n%s\n\n", cli->about);
    for (size_t i = 0; i < cli->n_options; i++) {
        const struct cli_option *o = &cli->options[i];
        char letter[] = { '-', (char)o->letter, ',', '\0' }, name[64];
        snprintf(name, sizeof name, "--%s %s", o->name, o->argument ? o->argument : "");
        printf("  %-3s %-20s %s\n", o->letter ? letter : "", name, o->help);
    }
    printf("  -h, %-20s Print this help\n", "--help");
}

int cli_usage_error(const struct cli *cli, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    fprintf(stderr, "apdesign %s: ", cli->command);
    vfprintf(stderr, format, args);
    va_end(args);
    fputc('\n', stderr);
    print_usage(stderr, cli);
    return EXIT_USAGE;
}

int cli_fail(const struct error *err)
{
    fprintf(stderr, "apdesign: %s\n", err->text);
    return EXIT_REFUSED;
}

void cli_warn(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    fputs("apdesign: warning: ", stderr);
    vfprintf(stderr, format, args);
    va_end(args);
    fputc('\n', stderr);
}

static bool store_number(const struct cli_option *o, const char *text, struct error *err)
{
    char name[64];
    snprintf(name, sizeof name, "--%s", o->name);
    struct param p = { .name = name,
                       .kind = o->whole ? PARAM_WHOLE : PARAM_NUMBER,
                       .unit = o->unit,
                       .min = o->min,
                       .max = o->max };
    struct value v = { 0 };
    if (!quantity_parse(text, o->unit, &v.number, o->in_samples ? &v.in_samples : NULL, err))
        return error_at(err, "%s", name);
    if (!param_check(&p, &v, DEFAULT_RATE_HZ, err))
        return false;
    *o->number = v.number;
    if (o->in_samples)
        *o->in_samples = v.in_samples;
    return true;
}

/* Takes --name, --name=value, -n and -nvalue. *value is what the word itself holds, or NULL. Names are never
 * shortened, so that a new option cannot break a script. */
static const struct cli_option *find_option(const struct cli *cli, const char *word, const char **value,
                                            struct error *err)
{
    bool is_long = word[1] == '-';
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word + 1 + is_long, "="), word + 1 + is_long);
    *value = is_long ? strchr(word, '=') : word[2] ? word + 1 : NULL;
    *value = *value ? *value + 1 : NULL;
    struct suggestion s = { .typed = name };
    for (size_t i = 0; i < cli->n_options; i++) {
        const struct cli_option *o = &cli->options[i];
        if (is_long ? strcmp(o->name, name) == 0 : o->letter == word[1])
            return o;
        suggest_offer(&s, o->name);
    }
    if (s.best)
        error_write(err, "unknown option %.60s (did you mean --%s?)", word, s.best);
    else
        error_write(err, "unknown option %.60s", word);
    return NULL;
}

static bool store(const struct cli_option *o, const char *value, struct error *err)
{
    if (o->flag) {
        *o->flag = true;
        return !value || error_set(err, "--%s takes no value", o->name);
    }
    if (!value)
        return error_set(err, "--%s needs %s", o->name, o->argument);
    if (o->text)
        *o->text = value;
    return !o->number || store_number(o, value, err);
}

/* Gathers the operands at the front of argv, after the command's name. */
static bool read_words(struct cli *cli, int argc, char **argv, struct error *err)
{
    bool seen[MAX_OPTIONS] = { false }, options_over = false;
    for (int i = 1; i < argc; i++) {
        if (options_over || argv[i][0] != '-' || !argv[i][1]) {
            cli->operands[cli->n_operands++] = argv[i];
            continue;
        }
        options_over = strcmp(argv[i], "--") == 0;
        if (options_over)
            continue;
        const char *value;
        const struct cli_option *o = find_option(cli, argv[i], &value, err);
        if (o && !o->flag && !value && i + 1 < argc)
            value = argv[++i];
        if (!o || !store(o, value, err))
            return false;
        seen[o - cli->options] = true;
    }
    for (size_t i = 0; i < cli->n_options; i++)
        if (cli->options[i].required && !seen[i])
            return error_set(err, "--%s %s is missing", cli->options[i].name, cli->options[i].argument);
    if (cli->n_operands > cli->max_operands)
        return error_set(err, "\"%.100s\" is one argument too many", cli->operands[cli->max_operands]);
    return cli->n_operands >= cli->min_operands || error_set(err, "a file name is missing");
}

bool cli_parse(struct cli *cli, int argc, char **argv)
{
    cli->command = argv[0];
    cli->operands = argv + 1;
    cli->n_operands = 0;
    cli->status = EXIT_DONE;
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) {
            print_help(cli);
            return false;
        }
        if (strcmp(argv[i], "--version") == 0) {
            puts("apdesign " ALLPASS_VERSION);
            return false;
        }
    }
    struct error err;
    if (read_words(cli, argc, argv, &err))
        return true;
    cli->status = cli_usage_error(cli, "%s", err.text);
    return false;
}

static void say_note(void *context, bool is_warning, const char *text)
{
    (void)context;
    fprintf(stderr, "apdesign: %s: %s\n", is_warning ? "warning" : "note", text);
}

bool cli_load_config(struct config *config, const char *path, double rate_hz, struct error *err)
{
    if (!config_load(config, path, READ_CONFIG, rate_hz, err))
        return false;
    bool ok = config->rig.n_channels > 0 ? config_prepare(config, rate_hz, err)
                                         : error_set(err, "%s: there are no channels", path);
    if (ok)
        config_notes(config, say_note, NULL);
    else
        config_clear(config);
    return ok;
}
