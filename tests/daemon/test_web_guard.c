#include "daemon/web/guard.h"
#include "tests/support/check.h"

static bool admits(const char *host, const char *origin)
{
    struct settings s;
    settings_init(&s);
    assert_true(settings_set(&s, SETTING_HOSTS, "PA.venue.example", NULL));
    return guard_admits(&s, "Rack.lan", host, origin, NULL);
}

static void host_must_be_an_address_or_a_name_of_ours(void **state)
{
    (void)state;
    const char *const ours[] = { "127.0.0.1:7770", "10.1.2.3",           "[::1]:7770",
                                 "[fd00::7]",      "localhost:7770",     "LocalHost",
                                 "rack",           "rack.local:7770",    "rack.local.",
                                 "rack.lan",       "pa.venue.example:80" };
    const char *const others[] = { "",
                                   ".",
                                   ":7770",
                                   "[",
                                   "[]",
                                   "[::1",
                                   "[::1]x",
                                   "[evil.example]",
                                   "::1",
                                   "evil.example",
                                   "127.0.0.1.evil.example",
                                   "localhost.evil.example",
                                   "evil.localhost",
                                   "rack.evil.example",
                                   "rack.local.evil.example",
                                   "racks",
                                   "rac",
                                   ".local",
                                   "localhost:80@evil.example",
                                   "localhost,evil.example",
                                   "venue.example",
                                   "2130706433" };
    for (size_t i = 0; i < COUNT(ours); i++)
        require(admits(ours[i], NULL), "\"%s\" was refused", ours[i]);
    for (size_t i = 0; i < COUNT(others); i++)
        require(!admits(others[i], NULL), "\"%s\" was admitted", others[i]);
}

static void origin_must_match_host(void **state)
{
    (void)state;
    assert_true(admits("rack:7770", "http://rack:7770"));
    assert_true(admits("pa.venue.example", "https://PA.venue.example"));
    const char *const others[] = { "null",
                                   "",
                                   "rack:7770",
                                   "http://rack",
                                   "http://rack:8080",
                                   "http://rack:77700",
                                   "http://localhost:7770",
                                   "http://rack:7770.evil.example",
                                   "file://rack:7770" };
    for (size_t i = 0; i < COUNT(others); i++)
        require(!admits("rack:7770", others[i]), "\"%s\" was admitted", others[i]);
    assert_false(admits("evil.example:7770", "http://evil.example:7770"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(host_must_be_an_address_or_a_name_of_ours),
        cmocka_unit_test(origin_must_match_host),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
