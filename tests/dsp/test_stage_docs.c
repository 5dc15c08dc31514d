/* The parameter tables of docs/stages.md are made from the table of stage types. With ALLPASS_UPDATE_DOCS=1
 * this writes them, and otherwise fails if they are stale. */
#include "conf/file.h"
#include "conf/text.h"
#include "conf/value.h"
#include "dsp/stage.h"
#include "tests/support/check.h"

static const char PAGE[] = "docs/stages.md";
static const char MARK[] =
    "<!-- From here on, made by: ALLPASS_UPDATE_DOCS=1 make test ONLY=dsp/test_stage_docs -->\n";

static void write_span(FILE *out, const struct param *p, double low, double high)
{
    const char *unit = param_unit_name(p->unit);
    fprintf(out, "%.10g to %.10g%s%s", low, high, *unit ? " " : "", unit);
}

static void write_range(FILE *out, const struct param *p)
{
    if (p->kind == PARAM_CHOICE)
        for (size_t i = 0; p->choices[i]; i++)
            fprintf(out, "%s`%s`", i ? ", " : "", p->choices[i]);
    else if (p->kind == PARAM_LIST)
        fprintf(out, "%g to %g numbers", p->min, p->max);
    else if (p->kind == PARAM_CURVE)
        fprintf(out, "%g to %g points", p->min / 2, p->max / 2);
    else if (p->kind == PARAM_CHANNEL)
        fputs("a channel", out);
    else
        write_span(out, p, p->min, p->max);
}

static void write_param(FILE *out, const struct param *p)
{
    char initial[VALUE_LABEL_SIZE] = "none";
    if (param_is_numeric(p) && p->initial >= p->min)
        value_label(p, &(struct value){ .number = p->initial }, initial);
    fprintf(out, "| `%s` | %s | ", p->name, p->help);
    write_range(out, p);
    fprintf(out, " | %s | ", p->required ? "required" : initial);
    if (p->kind == PARAM_NUMBER || p->kind == PARAM_WHOLE) {
        write_span(out, p, p->fader_min, p->fader_max);
        fputs(p->scale == SCALE_LOG ? ", log" : p->scale == SCALE_FINE_NEAR_ZERO ? ", fine near 0" : "", out);
    }
    fputs(" |\n", out);
}

static void write_type(FILE *out, const struct stage_type *type)
{
    fprintf(out,
            "\n### `%s`\n\n%s.\n\n| parameter | meaning | range | default | fader |\n|---|---|---|---|---|\n",
            type->name, type->help);
    for (size_t i = 0; i < type->n_params; i++)
        write_param(out, &type->params[i]);
}

static void the_page_has_every_parameter_as_it_is(void **state)
{
    (void)state;
    struct error err;
    char *page = text_load(PAGE, 1 << 20, &err), *fresh;
    require(page, "%s", err.text);
    const char *mark = strstr(page, MARK);
    require(mark, "%s has lost its mark", PAGE);
    size_t size;
    FILE *out = open_memstream(&fresh, &size);
    fprintf(out, "%.*s%s", (int)(mark - page), page, MARK);
    for (size_t i = 0; i < n_stage_types; i++)
        write_type(out, stage_types[i]);
    fclose(out);
    if (getenv("ALLPASS_UPDATE_DOCS"))
        require(file_save(PAGE, fresh, size, FILE_REPLACE, &err), "%s", err.text);
    else
        require(strcmp(page, fresh) == 0, "%s is stale; see its line %s", PAGE, MARK);
    free(page);
    free(fresh);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_page_has_every_parameter_as_it_is),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
