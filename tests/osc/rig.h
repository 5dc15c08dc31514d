/* The rig that most OSC tests run, and the checks that they share. No JACK server is needed for it. */
#pragma once

#include "tests/support/controller.h"

#define CHANNELS                                                                                             \
    "[channel left]\n"                                                                                       \
    "stage wait = delay time=3\n"                                                                            \
    "stage eq = allpass2 freq=85 q=0.9\n"                                                                    \
    "[channel right]\n"                                                                                      \
    "stage eq = allpass2 freq=200\n"                                                                         \
    "stage fx = phaser\n"

#define NO_FEEDBACK "[daemon]\nweb = no\nfeedback = no\n"

#define osc_test(name) cmocka_unit_test_teardown(name, controller_teardown)

#define assert_value(c, address, expected) assert_near(controller_ask(c, address)->numbers[0], expected, 1e-4)

/* The next /error names this address and has this in its reason. */
static inline void assert_error(struct controller *c, const char *address, const char *reason)
{
    const struct heard *h = controller_await(c, "/error");
    assert_string_equal(h->types, "ss");
    assert_contains(address, h->texts[0]);
    assert_contains(h->texts[1], reason);
}

/* All that was sent has been acted on, and none of it got an /error. */
static inline void assert_no_error(struct controller *c)
{
    controller_ask(c, "/status");
    const struct heard *h = controller_last(c, "/error");
    require(!h, "%s got the error: %s", h->texts[0], h->texts[1]);
}
