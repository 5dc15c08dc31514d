#include "daemon/log.h"
#include "tests/support/check.h"

#include <fcntl.h>
#include <unistd.h>

static int ends[2], real_stderr;

static int catch_stderr(void **state)
{
    (void)state;
    unsetenv("JOURNAL_STREAM");
    real_stderr = dup(STDERR_FILENO);
    return pipe(ends) || dup2(ends[1], STDERR_FILENO) < 0;
}

static int release_stderr(void **state)
{
    (void)state;
    return dup2(real_stderr, STDERR_FILENO) < 0 || close(real_stderr) || close(ends[0]) || close(ends[1]);
}

static const char *logged(void)
{
    static char text[4096];
    const ssize_t n = read(ends[0], text, sizeof text - 1);
    text[n > 0 ? n : 0] = '\0';
    return text;
}

static void a_flood_from_one_place_is_cut_short_and_silences_no_other(void **state)
{
    (void)state;
    for (int i = 0; i < 1000; i++)
        log_info("%d", i);
    log_error("another");
    const char *text = logged();
    assert_contains(text, "allpassd: 9\n");
    assert_null(strstr(text, "allpassd: 999\n"));
    assert_contains(text, "allpassd: error: another\n");
}

static void a_senders_text_cannot_forge_a_line(void **state)
{
    (void)state;
    log_warning("got %s", "x\nallpassd: \033[2J");
    assert_string_equal(logged(), "allpassd: warning: got x?allpassd: ?[2J\n");
}

static void a_full_pipe_holds_up_nothing(void **state)
{
    (void)state;
    static const char page[4096];
    assert_int_equal(fcntl(ends[1], F_SETPIPE_SZ, sizeof page), sysconf(_SC_PAGESIZE));
    for (long n = 0; n < sysconf(_SC_PAGESIZE); n += (long)sizeof page)
        assert_int_equal(write(ends[1], page, sizeof page), sizeof page);
    alarm(30);
    log_info("lost");
    assert_int_not_equal(alarm(0), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_flood_from_one_place_is_cut_short_and_silences_no_other,
                                        catch_stderr, release_stderr),
        cmocka_unit_test_setup_teardown(a_senders_text_cannot_forge_a_line, catch_stderr, release_stderr),
        cmocka_unit_test_setup_teardown(a_full_pipe_holds_up_nothing, catch_stderr, release_stderr),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
