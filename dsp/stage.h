/* dsp/stage.h: the table of stage types, and one stage as a user set it.
 * A new type is its own file in dsp/stages/, one line in dsp/stages/types.c, and a test. */
#pragma once

#include "dsp/design.h"
#include "dsp/param.h"

enum { MAX_PARAMS = 10 };

struct stage_type {
    const char *name, *help;
    const struct param *params;
    size_t n_params;
    /* Optional and quick: what the ranges cannot say, such as that a filter is unstable. */
    bool (*check)(const struct value *values, double rate_hz, struct error *err);
    /* Any thread. values are in the order of params, and have passed their checks. NULL sets err. */
    struct design *(*design)(const struct value *values, double rate_hz, struct error *err);
    bool slow; /* Its design may take a second, so the daemon makes it on a worker thread. */
};

extern const struct stage_type *const stage_types[];
extern const size_t n_stage_types;

struct stage {
    char name[NAME_SIZE];
    const struct stage_type *type;
    /* The type's parameters, then `bypass`: index it as stage_param() does. Write through stage_set(). */
    struct value values[MAX_PARAMS + 1];
    struct design *design; /* NULL until stage_prepare(), and again once a value changes. */
    uint32_t line;         /* Of the file that gave it, for messages; or 0. */
};

const struct stage_type *stage_type_find(const char *name); /* In any letter case. NULL if unknown. */

/* A type's own parameters, then `bypass`, which every stage has. */
size_t stage_n_params(const struct stage_type *type);
const struct param *stage_param(const struct stage_type *type, size_t index);
int stage_param_find(const struct stage_type *type, const char *name); /* In any letter case; or -1. */

void stage_init(struct stage *s, const char *name, const struct stage_type *type); /* With the defaults. */
bool stage_copy(struct stage *to, const struct stage *from); /* Shares the design. false if out of memory. */
void stage_clear(struct stage *s);
bool stage_is_bypassed(const struct stage *s);
/* The same type and values, whatever their names and `bypass`. */
bool stage_same_design(const struct stage *a, const struct stage *b);

/* Checks v against the parameter and copies it. On failure nothing changes. */
bool stage_set(struct stage *s, size_t index, const struct value *v, double rate_hz, struct error *err);
/* The same for a number in the bare unit, by the parameter's name. */
bool stage_set_number(struct stage *s, const char *param, double number, struct error *err);
/* Puts an optional parameter back as if it had never been given. */
void stage_unset(struct stage *s, size_t index);

/* Quick: required parameters, ranges at this rate, and the type's own check. */
bool stage_check(const struct stage *s, double rate_hz, struct error *err);
bool stage_is_prepared(const struct stage *s, double rate_hz);
/* Checks and designs, unless it is prepared for this rate already. */
bool stage_prepare(struct stage *s, double rate_hz, struct error *err);
