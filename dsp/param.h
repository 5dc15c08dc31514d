/* dsp/param.h: a parameter, described once. Config, OSC, web page, layout and docs all read this. */
#pragma once

#include "dsp/base.h"
#include "dsp/error.h"

enum param_kind {
    PARAM_NUMBER,
    PARAM_WHOLE,
    PARAM_SWITCH,  /* 0 or 1 */
    PARAM_CHOICE,  /* an index into choices */
    PARAM_LIST,    /* numbers: "1 -0.5 0.2" */
    PARAM_CURVE,   /* Hz:ms pairs, kept flat in list */
    PARAM_TEXT,    /* free text */
    PARAM_PORTS,   /* JACK port names in text, separated by ", " */
    PARAM_CHANNEL, /* one channel's name in text */
    PARAM_CHANNELS /* channel names in text, separated by ", " */
};

/* The bare unit, which also says which suffixes a number may have. */
enum param_unit { UNIT_NONE, UNIT_HZ, UNIT_MS, UNIT_DB, UNIT_DEGREE, UNIT_OHM, UNIT_HENRY, UNIT_FARAD };

/* How a fader's travel maps to the value. */
enum param_scale { SCALE_LINEAR, SCALE_LOG, SCALE_FINE_NEAR_ZERO };

struct param {
    const char *name, *help;
    enum param_kind kind;
    enum param_unit unit;
    double min, max; /* Inclusive, in the bare unit. For a list or a curve: how many numbers. */
    double initial;
    double fader_min, fader_max;
    const char *const *choices; /* Ends in NULL. */
    enum param_scale scale;
    bool required;      /* A stage line must give it. */
    bool may_be_absent; /* Leaving it out has a meaning of its own, so `initial` is not written. */
    bool caps_faders;   /* When given, it is the top of the stage's other faders of this unit. */
};

enum { MAX_LABEL_BYTES = 255, MAX_PORT_BYTES = 319, MAX_PORTS = 64 };

/* Owns text and list. */
struct value {
    double number;
    char *text; /* NULL when empty. */
    double *list;
    uint32_t n_list;
    uint32_t line;   /* Of the file that set it, for messages; or 0. */
    bool given;      /* Set by a file or a message, not by default. */
    bool in_samples; /* A time typed in smp: number counts samples, whatever the rate. */
};

bool value_copy(struct value *to, const struct value *from); /* false if out of memory; `to` must be empty. */
void value_clear(struct value *v);
bool value_equal(const struct value *a,
                 const struct value *b);                     /* Whether they sound alike; ignores `given`. */
double value_number(const struct value *v, double rate_hz);  /* In the bare unit. */
double value_samples(const struct value *v, double rate_hz); /* A time, in samples. */

const char *param_unit_name(enum param_unit unit); /* "Hz", or "" */
bool param_is_numeric(const struct param *p);      /* Number, whole, switch or choice. */
bool param_check(const struct param *p, const struct value *v, double rate_hz, struct error *err);
/* What a numeric parameter accepts, in the bare unit: also right for a switch or a choice. */
void param_range(const struct param *p, double *low, double *high);
/* Checks v, then replaces *to with a copy that is marked as given. On failure nothing changes. */
bool param_assign(const struct param *p, struct value *to, const struct value *v, double rate_hz,
                  struct error *err);
/* Fails, saying which words a switch or a choice takes. */
bool param_refuse_choice(const struct param *p, const char *given, struct error *err);

bool name_check(const char *name, struct error *err); /* 1 to 31 of A-Z a-z 0-9 _ - */
/* Walks the text of a list of ports or channels: copies the name at *cursor, cut to fit, and moves on. false
 * at the end, or if *cursor is NULL. */
bool names_next(const char **cursor, char *name, size_t size);
