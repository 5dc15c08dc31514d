/* daemon/osc/table.c: a row for each channel's keys, then one for each of its stages. Values are rounded as
 * on a display, and those that are empty or switched off are left out. */
#include "daemon/osc/table.h"

#include "conf/value.h"

#include <string.h>

struct widths {
    int channel, stage, type;
};

int table_widen(int width, const char *cell)
{
    return (int)strlen(cell) > width ? (int)strlen(cell) : width;
}

static struct widths measure(const struct rig *rig)
{
    struct widths w = { table_widen(0, "CHANNEL"), table_widen(0, "STAGE"), table_widen(0, "TYPE") };
    for (size_t k = 0; k < rig->n_channels; k++) {
        const struct channel *c = &rig->channels[k];
        w.channel = table_widen(w.channel, c->name);
        for (size_t i = 0; i < c->n_stages; i++) {
            w.stage = table_widen(w.stage, c->stages[i].name);
            w.type = table_widen(w.type, c->stages[i].type->name);
        }
    }
    return w;
}

static void start_row(FILE *out, struct widths w, const char *channel, const char *stage, const char *type)
{
    fprintf(out, "%-*s  %-*s  %-*s", w.channel, channel, w.stage, stage, w.type, type);
}

static void write_value(FILE *out, const struct param *p, const struct value *v)
{
    const bool is_blank =
        param_is_numeric(p) ? p->kind == PARAM_SWITCH && v->number == 0 : !v->text && !v->n_list;
    if (is_blank || (p->may_be_absent && !v->given))
        return;
    char label[VALUE_LABEL_SIZE];
    value_label(p, v, label);
    fprintf(out, "  %s=%s", p->name, v->text ? v->text : label);
}

static void write_channel(FILE *out, struct widths w, const struct channel *c)
{
    start_row(out, w, c->name, "-", "-");
    for (size_t key = 0; key < N_CHANNEL_KEYS; key++)
        write_value(out, &channel_params[key], &c->keys[key]);
    fputc('\n', out);
    for (size_t i = 0; i < c->n_stages; i++) {
        const struct stage *s = &c->stages[i];
        start_row(out, w, c->name, s->name, s->type->name);
        for (size_t k = 0; k < stage_n_params(s->type); k++)
            write_value(out, stage_param(s->type, k), &s->values[k]);
        fputc('\n', out);
    }
}

void table_write(const struct rig *rig, FILE *out)
{
    const struct widths w = measure(rig);
    start_row(out, w, "CHANNEL", "STAGE", "TYPE");
    fputs("  SETTINGS\n", out);
    for (size_t i = 0; i < rig->n_channels; i++)
        write_channel(out, w, &rig->channels[i]);
}
