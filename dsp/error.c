#include "dsp/error.h"

#include <stdarg.h>
#include <stdio.h>

void error_write(struct error *err, const char *format, ...)
{
    if (!err)
        return;
    struct error fresh; /* An argument may be err->text itself. */
    va_list args;
    va_start(args, format);
    vsnprintf(fresh.text, sizeof fresh.text, format, args);
    va_end(args);
    *err = fresh;
}

void error_prepend(struct error *err, const char *format, ...)
{
    if (!err)
        return;
    struct error place;
    va_list args;
    va_start(args, format);
    vsnprintf(place.text, sizeof place.text, format, args);
    va_end(args);
    error_write(err, "%s: %s", place.text, err->text);
}
