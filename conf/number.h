/* conf/number.h: numbers and units to and from text, alike in every locale. */
#pragma once

#include "dsp/param.h"

#define SOUND_M_PER_S 343.2

enum { NUMBER_SIZE = 32 };

/* What a lone comma means in a number such as 1,200. With 0,707 or 12,5 there is no doubt. */
enum comma_rule {
    COMMA_IF_CLEAR, /* A decimal mark, but 1,200 is refused as ambiguous. */
    COMMA_DECIMAL,  /* Always a decimal mark. */
    COMMA_ENDS      /* Never part of a number: it separates them. */
};

/* Reads a finite number at *cursor, after any space, and moves past it. On failure *cursor stays. It takes a
 * sign (also U+2212), an exponent, and thousands marks where there is no doubt: 1,200.5 and 1.200,5. */
bool number_scan(const char **cursor, enum comma_rule rule, double *x, struct error *err);
/* The same for a number and any suffix of `unit`; gives the bare unit. smp sets *in_samples and leaves the
 * number as it is, or is refused if in_samples is NULL. */
bool quantity_scan(const char **cursor, enum comma_rule rule, enum param_unit unit, double *x,
                   bool *in_samples, struct error *err);
/* All of `text` as one quantity, under COMMA_IF_CLEAR. */
bool quantity_parse(const char *text, enum param_unit unit, double *x, bool *in_samples, struct error *err);

/* Text that lives to the end of the statement: printf("%s", number_exact(x).text). */
struct number_text {
    char text[NUMBER_SIZE];
};

struct number_text number_exact(double x);             /* The fewest digits that read back as x. */
struct number_text number_short(double x, int digits); /* At most this many significant digits. */
struct number_text number_plain(double x); /* Never an exponent; at most 20 decimals. |x| < 1e9. */
double number_round(double x, int digits); /* To this many significant digits. */
/* The number that a sender meant by a 32-bit float: 0.999, which is in range, and not 0.99900001. */
double number_from_float(float x);
