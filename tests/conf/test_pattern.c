#include "conf/pattern.h"
#include "tests/support/check.h"

#include <fnmatch.h>

static void each_element_matches_as_osc_defines_it(void **state)
{
    (void)state;
    static const struct {
        const char *pattern, *name;
        bool matches;
    } cases[] = {
        { "left", "left", true },
        { "left", "left2", false },
        { "left2", "left", false },
        { "", "left", false },
        { "*", "left", true },
        { "l*t", "lt", true },
        { "le?t", "left", true },
        { "left?", "left", false },
        { "in[1-4]", "in3", true },
        { "in[1-4]", "in5", false },
        { "in[!1-4]", "in5", true },
        { "in[!1-4]", "in", false },
        { "a[x-]b", "a-b", true },
        { "{left,right}", "right", true },
        { "{left,right}", "lef", false },
        { "{a,ab}c", "abc", true },
        { "sub{,2}", "sub", true },
        { "{l,r}*[0-9]", "rear7", true },
        { "left/gain", "left", true },
        { "*/gain", "left", true },
        { "[ab", "a", false },
        { "{a,b/c}", "a", false },
        { "Left", "left", false },
    };
    for (size_t i = 0; i < COUNT(cases); i++)
        require(pattern_match(cases[i].pattern, cases[i].name) == cases[i].matches, "%s against %s",
                cases[i].pattern, cases[i].name);
}

/* Without braces, an OSC pattern is a shell pattern. */
static void random_patterns_agree_with_fnmatch(void **state)
{
    (void)state;
    static const char *const elements[] = { "a", "b", "c", "*", "?", "[ab]", "[!a]", "[b-c]" };
    unsigned seed = 1;
    size_t matched = 0;
    for (int trial = 0; trial < 100000; trial++) {
        char pattern[64] = "", name[8] = "", *end = pattern;
        for (int n = rand_r(&seed) % 7; n > 0; n--)
            end = stpcpy(end, elements[(size_t)rand_r(&seed) % COUNT(elements)]);
        for (int n = rand_r(&seed) % 7; n--;)
            name[n] = (char)('a' + rand_r(&seed) % 3);
        const bool expected = fnmatch(pattern, name, 0) == 0;
        require(pattern_match(pattern, name) == expected, "%s against %s", pattern, name);
        matched += expected;
    }
    assert_true(matched > 1000);
}

/* A matcher that backtracks would not finish these. */
static void costly_patterns_are_matched_at_once(void **state)
{
    (void)state;
    char name[PATTERN_MAX_NAME + 2] = "";
    memset(name, 'a', PATTERN_MAX_NAME);
    static const char *const elements[] = { "*?", "*a", "{a,aa,}" };
    for (size_t i = 0; i < COUNT(elements); i++) {
        char pattern[PATTERN_MAX_LENGTH], *end = pattern;
        for (int n = 0; n < 40; n++)
            end = stpcpy(end, elements[i]);
        assert_true(pattern_match(pattern, name));
        memcpy(end, "Z", 2);
        assert_false(pattern_match(pattern, name));
    }
    name[PATTERN_MAX_NAME] = 'a';
    assert_false(pattern_match("*", name));
}

static void a_malformed_or_overlong_pattern_is_refused_with_the_cause(void **state)
{
    (void)state;
    struct error err;
    assert_true(pattern_check("/ch/{a,b}/[x-z]*/freq", &err));
    assert_false(pattern_check("/ch/{a,b/eq}/freq", &err));
    assert_contains(err.text, "\"{\" that is not closed");
    char pattern[PATTERN_MAX_LENGTH + 2] = "";
    memset(pattern, '*', PATTERN_MAX_LENGTH);
    assert_true(pattern_check(pattern, &err));
    pattern[PATTERN_MAX_LENGTH] = '*';
    assert_false(pattern_check(pattern, &err));
    assert_contains(err.text, "longer than 1024");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_element_matches_as_osc_defines_it),
        cmocka_unit_test(random_patterns_agree_with_fnmatch),
        cmocka_unit_test(costly_patterns_are_matched_at_once),
        cmocka_unit_test(a_malformed_or_overlong_pattern_is_refused_with_the_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
