#include "conf/number.h"

#include "conf/text.h"

#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_NUMBER_LENGTH = 120, EXACT_DIGITS = 17, TYPED_DIGITS = 15 };

static locale_t plain_locale;

static void make_locale(void)
{
    plain_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

static locale_t c_locale(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_locale);
    return plain_locale;
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static size_t count_digits(const char *s)
{
    size_t n = 0;
    while (is_digit(s[n]))
        n++;
    return n;
}

/* How many groups of a thousands mark and three digits follow the leading digits. */
static size_t count_groups(const char *s, char mark)
{
    size_t lead = count_digits(s), groups = 0;
    if (lead == 0 || lead > 3 || *s == '0')
        return 0;
    for (s += lead; *s == mark && count_digits(s + 1) == 3; s += 4)
        groups++;
    return groups;
}

/* The length of the whole part, with its thousands marks if it surely has them. */
static size_t whole_length(const char *s, enum comma_rule rule)
{
    size_t lead = count_digits(s);
    char mark = s[lead];
    if (rule == COMMA_ENDS || (mark != ',' && mark != '.'))
        return lead;
    size_t groups = count_groups(s, mark), length = lead + 4 * groups;
    bool other_mark = s[length] == (mark == ',' ? '.' : ',') && is_digit(s[length + 1]);
    return groups > 1 || (groups == 1 && other_mark) ? length : lead;
}

static size_t exponent_length(const char *s)
{
    if (*s != 'e' && *s != 'E')
        return 0;
    size_t sign = s[1] == '-' || s[1] == '+', digits = count_digits(s + 1 + sign);
    return digits ? 1 + sign + digits : 0;
}

bool number_scan(const char **cursor, enum comma_rule rule, double *x, struct error *err)
{
    const char *start = *cursor + text_space_length(*cursor), *s = start;
    bool negative =
        !is_digit(*s) && (text_take(&s, "-") || text_take(&s, "\u2212") || text_take(&s, "\u2013"));
    s += !negative && *s == '+';

    size_t whole = whole_length(s, rule);
    bool has_comma = s[whole] == ',' && rule != COMMA_ENDS && is_digit(s[whole + 1]);
    size_t fraction = s[whole] == '.' || has_comma ? 1 + count_digits(s + whole + 1) : 0;
    if (whole == 0 && fraction < 2)
        return *start ? error_set(err, "\"%.40s\" is not a number", start)
                      : error_set(err, "a number is missing");
    size_t exponent = exponent_length(s + whole + fraction), length = whole + fraction + exponent;
    if (length > MAX_NUMBER_LENGTH)
        return error_set(err, "a number is longer than %d characters", MAX_NUMBER_LENGTH);
    if (rule == COMMA_IF_CLEAR && has_comma && !exponent && whole == count_digits(s) &&
        count_groups(s, ',') == 1) {
        int n = (int)(s - start) + (int)whole;
        return error_set(err, "\"%.*s\" is ambiguous: write %.*s%.3s or %.*s.%.3s", n + 4, start, n, start,
                         start + n + 1, n, start, start + n + 1);
    }

    char plain[MAX_NUMBER_LENGTH + 1], *to = plain;
    for (size_t i = 0; i < length; i++)
        if (i == whole && fraction)
            *to++ = '.';
        else if (i >= whole || is_digit(s[i]))
            *to++ = s[i];
    *to = '\0';
    double magnitude = strtod_l(plain, NULL, c_locale());
    if (!isfinite(magnitude))
        return error_set(err, "%.40s is too large a number", plain);
    *x = negative ? -magnitude : magnitude;
    *cursor = s + length;
    return true;
}

struct suffix {
    enum param_unit unit;
    const char *spellings; /* Each ends in a space. The first is the one that messages offer. */
    double factor;         /* 0 for samples. */
};

#define MICRO(letter) "u" letter " \u00b5" letter " \u03bc" letter " "
#define MS_PER_M (1000 / SOUND_M_PER_S)

static const struct suffix suffixes[] = {
    { UNIT_HZ, "Hz ", 1 },
    { UNIT_HZ, "kHz k ", 1e3 },
    { UNIT_MS, "ms msec ", 1 },
    { UNIT_MS, "s sec ", 1e3 },
    { UNIT_MS, MICRO("s"), 1e-3 },
    { UNIT_MS, "smp sample samples ", 0 },
    { UNIT_MS, "m ", MS_PER_M },
    { UNIT_MS, "cm ", MS_PER_M / 100 },
    { UNIT_MS, "mm ", MS_PER_M / 1000 },
    { UNIT_MS, "ft feet ", MS_PER_M * 0.3048 },
    { UNIT_DB, "dB ", 1 },
    { UNIT_DEGREE, "deg degree degrees \u00b0 \u00ba ", 1 },
    { UNIT_OHM, "ohm ohms \u03a9 \u2126 ", 1 },
    { UNIT_OHM, "k kohm k\u03a9 k\u2126 ", 1e3 },
    { UNIT_HENRY, "H ", 1 },
    { UNIT_HENRY, "mH ", 1e-3 },
    { UNIT_HENRY, MICRO("H"), 1e-6 },
    { UNIT_FARAD, "F ", 1 },
    { UNIT_FARAD, MICRO("F"), 1e-6 },
    { UNIT_FARAD, "nF ", 1e-9 },
    { UNIT_FARAD, "pF ", 1e-12 },
};

static const struct suffix *find_suffix(enum param_unit unit, const char *word, size_t length)
{
    for (size_t i = 0; i < COUNT(suffixes); i++)
        for (const char *s = suffixes[i].spellings; suffixes[i].unit == unit && *s; s += strcspn(s, " ") + 1)
            if (strcspn(s, " ") == length && strncasecmp(s, word, length) == 0)
                return &suffixes[i];
    return NULL;
}

static bool refuse_suffix(enum param_unit unit, const char *word, size_t length, struct error *err)
{
    char known[80] = "";
    size_t used = 0;
    for (size_t i = 0; i < COUNT(suffixes); i++)
        if (suffixes[i].unit == unit)
            used += (size_t)snprintf(known + used, sizeof known - used, "%s%.*s", used ? ", " : "",
                                     (int)strcspn(suffixes[i].spellings, " "), suffixes[i].spellings);
    return error_set(err, "\"%.*s\" is not a unit here (use %s)", length < 40 ? (int)length : 40, word,
                     used ? known : "a plain number");
}

static size_t word_length(const char *s)
{
    size_t n = 0;
    while (((s[n] | 0x20) >= 'a' && (s[n] | 0x20) <= 'z') ||
           (s[n] & 0x80 && !text_space_length(s + n) && strncmp(s + n, "\u2212", 3) != 0))
        n++;
    return n;
}

bool quantity_scan(const char **cursor, enum comma_rule rule, enum param_unit unit, double *x,
                   bool *in_samples, struct error *err)
{
    const char *s = *cursor;
    double number;
    if (!number_scan(&s, rule, &number, err))
        return false;
    const char *word = s + text_space_length(s);
    size_t length = word_length(word);
    const struct suffix *suffix = length ? find_suffix(unit, word, length) : NULL;
    if (length && !suffix)
        return refuse_suffix(unit, word, length, err);
    double factor = suffix ? suffix->factor : 1;
    if (factor == 0 && !in_samples)
        return error_set(err, "this time cannot be given in samples");
    /* Rounded, so that 1.1k is 1100 and not the double next to it. */
    number = factor == 0 || factor == 1 ? number : number_round(number * factor, TYPED_DIGITS);
    if (!isfinite(number))
        return error_set(err, "the number is too large");
    if (in_samples)
        *in_samples = factor == 0;
    *x = number;
    *cursor = suffix ? word + length : s;
    return true;
}

bool quantity_parse(const char *text, enum param_unit unit, double *x, bool *in_samples, struct error *err)
{
    const char *s = text;
    if (!quantity_scan(&s, COMMA_IF_CLEAR, unit, x, in_samples, err))
        return false;
    return !s[text_space_length(s)] || error_set(err, "\"%.40s\" is not one number", text);
}

static struct number_text print(bool fixed, int digits, double x)
{
    struct number_text out;
    locale_t before = uselocale(c_locale());
    snprintf(out.text, sizeof out.text, fixed ? "%.*f" : "%.*g", digits, x + 0.0);
    uselocale(before);
    return out;
}

static double read_back(struct number_text number)
{
    return strtod_l(number.text, NULL, c_locale());
}

struct number_text number_exact(double x)
{
    for (int digits = TYPED_DIGITS;; digits++) {
        struct number_text out = print(false, digits, x);
        if (digits == EXACT_DIGITS || read_back(out) == x)
            return out;
    }
}

double number_round(double x, int digits)
{
    return read_back(print(false, digits, x));
}

struct number_text number_short(double x, int digits)
{
    return number_exact(number_round(x, digits)); /* So that 12000 to two digits is not 1.2e+04. */
}

struct number_text number_plain(double x)
{
    for (int decimals = 0;; decimals++) {
        struct number_text out = print(true, decimals, x);
        if (decimals == 20 || read_back(out) == x)
            return out;
    }
}

double number_from_float(float x)
{
    if (x == floorf(x) || !isfinite(x))
        return x;
    for (int digits = 6; digits < 9; digits++) {
        double rounded = number_round(x, digits);
        if ((float)rounded == x)
            return rounded;
    }
    return number_round(x, 9);
}
