/* tests/support/configs.h: rigs from text, for tests. A helper that cannot do its job fails the test. */
#pragma once

#include "conf/config.h"
#include "tests/support/check.h"

/* For calls that take `&checked_error`: fails with the error's text. */
extern struct error checked_error;
#define assert_ok(call) require(call, "%s: %s", #call, checked_error.text)
#define assert_refused(call, part)                                                                           \
    do {                                                                                                     \
        require(!(call), "%s was accepted, and not refused with \"%s\"", #call, part);                       \
        assert_contains(checked_error.text, part);                                                           \
    } while (0)

/* As the file "rig.conf", at 48 kHz. The caller clears the result. */
struct rig rig_of(const char *text);
struct rig preset_of(const char *text);
double rig_number(const struct rig *rig, const char *path);    /* In the bare unit, at 48 kHz. */
const char *rig_text(const struct rig *rig, const char *path); /* "" if empty. */
/* That the rig equals what the text describes. */
void assert_rig_is(const struct rig *rig, const char *text);
