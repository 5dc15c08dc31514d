#include "dsp/stage.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

static const struct param bypass_param = {
    .name = "bypass", .help = "Skips this stage", .kind = PARAM_SWITCH, .max = 1, .fader_max = 1
};

const struct stage_type *stage_type_find(const char *name)
{
    for (size_t i = 0; i < n_stage_types; i++)
        if (strcasecmp(stage_types[i]->name, name) == 0)
            return stage_types[i];
    return NULL;
}

size_t stage_n_params(const struct stage_type *type)
{
    return type->n_params + 1;
}

const struct param *stage_param(const struct stage_type *type, size_t index)
{
    return index < type->n_params ? &type->params[index] : &bypass_param;
}

int stage_param_find(const struct stage_type *type, const char *name)
{
    for (size_t i = 0; i < stage_n_params(type); i++)
        if (strcasecmp(stage_param(type, i)->name, name) == 0)
            return (int)i;
    return -1;
}

void stage_init(struct stage *s, const char *name, const struct stage_type *type)
{
    *s = (struct stage){ .type = type };
    snprintf(s->name, sizeof s->name, "%s", name);
    for (size_t i = 0; i < type->n_params; i++)
        s->values[i].number = type->params[i].initial;
}

bool stage_copy(struct stage *to, const struct stage *from)
{
    *to = (struct stage){ .type = from->type, .design = design_share(from->design), .line = from->line };
    memcpy(to->name, from->name, sizeof to->name);
    for (size_t i = 0; i < stage_n_params(from->type); i++)
        if (!value_copy(&to->values[i], &from->values[i])) {
            stage_clear(to);
            return false;
        }
    return true;
}

void stage_clear(struct stage *s)
{
    for (size_t i = 0; i < COUNT(s->values); i++)
        value_clear(&s->values[i]);
    design_drop(s->design);
    *s = (struct stage){ 0 };
}

bool stage_is_bypassed(const struct stage *s)
{
    return s->values[s->type->n_params].number != 0;
}

bool stage_same_design(const struct stage *a, const struct stage *b)
{
    if (a->type != b->type)
        return false;
    for (size_t i = 0; i < a->type->n_params; i++) {
        if (a->type->params[i].may_be_absent && a->values[i].given != b->values[i].given)
            return false;
        if (!value_equal(&a->values[i], &b->values[i]))
            return false;
    }
    return true;
}

bool stage_set(struct stage *s, size_t index, const struct value *v, double rate_hz, struct error *err)
{
    const struct param *p = stage_param(s->type, index);
    struct value *to = &s->values[index];
    bool same = value_equal(to, v) && (to->given || !p->may_be_absent);
    if (!param_assign(p, to, v, rate_hz, err))
        return false;
    if (!same && p != &bypass_param) {
        design_drop(s->design);
        s->design = NULL;
    }
    return true;
}

bool stage_set_number(struct stage *s, const char *param, double number, struct error *err)
{
    int index = stage_param_find(s->type, param);
    if (index < 0 || !param_is_numeric(stage_param(s->type, (size_t)index)))
        return error_set(err, "%s has no number called \"%.60s\"", s->type->name, param);
    return stage_set(s, (size_t)index, &(struct value){ .number = number }, DEFAULT_RATE_HZ, err);
}

void stage_unset(struct stage *s, size_t index)
{
    if (!s->values[index].given)
        return;
    value_clear(&s->values[index]);
    s->values[index].number = stage_param(s->type, index)->initial;
    design_drop(s->design);
    s->design = NULL;
}

bool stage_check(const struct stage *s, double rate_hz, struct error *err)
{
    for (size_t i = 0; i < s->type->n_params; i++) {
        const struct param *p = &s->type->params[i];
        if (p->required && !s->values[i].given)
            return error_set(err, "%s needs %s=", s->type->name, p->name);
        if (s->values[i].given && !param_check(p, &s->values[i], rate_hz, err))
            return false;
    }
    return !s->type->check || s->type->check(s->values, rate_hz, err);
}

bool stage_is_prepared(const struct stage *s, double rate_hz)
{
    return s->design && s->design->rate_hz == rate_hz;
}

bool stage_prepare(struct stage *s, double rate_hz, struct error *err)
{
    if (stage_is_prepared(s, rate_hz))
        return true;
    if (!stage_check(s, rate_hz, err))
        return false;
    struct design *design = s->type->design(s->values, rate_hz, err);
    if (!design)
        return false;
    design_drop(s->design);
    s->design = design;
    return true;
}
