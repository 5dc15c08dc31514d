/* tests/support/check.h: cmocka, and comparisons that a NaN fails. cmocka's assert_float_equal lets it pass.
 */
#pragma once

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

/* A failed check does not return. The abort() tells the linter so. */
#define require(condition, ...)                                                                              \
    do {                                                                                                     \
        if (!(condition)) {                                                                                  \
            fail_msg(__VA_ARGS__);                                                                           \
            abort();                                                                                         \
        }                                                                                                    \
    } while (0)

#define assert_at_most(value, limit)                                                                         \
    do {                                                                                                     \
        const double value_ = (value), limit_ = (limit);                                                     \
        require(value_ <= limit_, "%s is %.10g, above %.10g", #value, value_, limit_);                       \
    } while (0)

#define assert_at_least(value, limit)                                                                        \
    do {                                                                                                     \
        const double value_ = (value), limit_ = (limit);                                                     \
        require(value_ >= limit_, "%s is %.10g, below %.10g", #value, value_, limit_);                       \
    } while (0)

#define assert_near(value, expected, tolerance)                                                              \
    do {                                                                                                     \
        const double value_ = (value), expected_ = (expected);                                               \
        require(fabs(value_ - expected_) <= (tolerance), "%s is %.12g, not %.12g", #value, value_,           \
                expected_);                                                                                  \
    } while (0)

#define assert_contains(text, part) require(strstr(text, part), "\"%s\" lacks \"%s\"", text, part)

static inline double to_db(double ratio)
{
    return 20 * log10(ratio + 1e-300);
}
