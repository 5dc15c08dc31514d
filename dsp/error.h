/* dsp/error.h: an error is a value. The caller logs it, answers with it or exits. */
#pragma once

#include <stdbool.h>

struct error {
    char text[1024];
};

/* The macros yield false, so that `return error_set(...)` reports and fails in one line. err may be NULL. */
__attribute__((format(printf, 2, 3))) void error_write(struct error *err, const char *format, ...);
#define error_set(...) (error_write(__VA_ARGS__), false)

/* Puts the place in front of the cause: error_at(err, "%s:%d", file, line) gives "rig.conf:12: cause". */
__attribute__((format(printf, 2, 3))) void error_prepend(struct error *err, const char *format, ...);
#define error_at(...) (error_prepend(__VA_ARGS__), false)

#define error_no_memory(err) error_set(err, "out of memory")
