/* make install and make deb, and what they leave: units, config, programs, library. Nothing outside the
 * scratch folder is touched. */
#include "dsp/base.h"
#include "tests/install/confine.h"
#include "tests/support/live.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#define run_ok(...)                                                                                          \
    do {                                                                                                     \
        require(shell_run(&output, __VA_ARGS__) == 0, "%s", output);                                         \
    } while (0)

/* As a user would type it, not as a child of the make that runs this test. */
#define MAKE "env -u MAKEFLAGS -u MAKELEVEL -u SAN -u BUILD -u PREFIX -u DESTDIR make -s DEPS=no"

static const char *output;
static char staged[PATH_MAX]; /* Installed there with PREFIX, for every test that only reads. */

static int stage(void **state)
{
    (void)state;
    snprintf(staged, sizeof staged, "%s", scratch_path("staged"));
    run_ok(MAKE " install PREFIX=%s", staged);
    return 0;
}

static void systemd_accepts_the_units(void **state)
{
    (void)state;
    const char *verify = text_of("cd %s && MANPATH=$PWD/share/man: XDG_RUNTIME_DIR=$PWD "
                                 "systemd-analyze verify --recursive-errors=no",
                                 staged);
    run_ok("%s lib/systemd/system/allpassd.service", verify);
    run_ok("%s lib/systemd/system/allpassd@.service:allpassd@hall.service", verify);
    run_ok("%s --man=no share/allpassd/examples/allpassd-jackd.service", verify);
    run_ok("%s --user lib/systemd/user/allpassd.service", verify);
}

static void the_template_is_the_plain_unit_under_another_name(void **state)
{
    (void)state;
    const char *strip = "sed -e '/^#/d' -e '/^Description=/d' -e s/%i/allpassd/g";
    run_ok("bash -c \"diff <(%s systemd/allpassd.service) <(%s systemd/allpassd@.service)\"", strip, strip);
}

static void the_example_configs_and_presets_pass_the_check(void **state)
{
    (void)state;
    run_ok("cd %s && for file in etc/allpassd/*.conf share/allpassd/*/*.conf; do "
           "bin/allpassd --check -c $file || exit 1; done",
           staged);
}

/* Each option and command that a --help shows is in the page, and the pages have no faults of markup. */
static void the_man_pages_cover_the_help(void **state)
{
    (void)state;
    static const char *const programs[] = { "allpassd", "apctl", "apdesign" };
    for (size_t i = 0; i < COUNT(programs); i++)
        run_ok("cd %s; p=%s; page=$(LC_ALL=C MANWIDTH=2000 man -l share/man/man1/$p.1)\n"
               "commands=$(bin/$p --help | sed -n 's/^  \\([a-z][a-z]*\\) .*/\\1/p')\n"
               "options=$(for c in '' $commands; do bin/$p $c --help; done | grep -oE -- '--[a-z][a-z-]*')\n"
               "for word in $commands $options; do\n"
               "  echo \"$page\" | grep -qw -- $word || { echo $p.1 lacks $word; exit 1; }\n"
               "done; [ \"$options\" ]",
               staged, programs[i]);
    run_ok("for page in %s/share/man/*/*; do man --warnings -l $page 2>&1 >/dev/null; done", staged);
    assert_string_equal(output, "");
}

static void a_program_builds_against_the_library(void **state)
{
    (void)state;
    run_ok(
        "cp tests/install/example.c %s && cd %s && export PKG_CONFIG_PATH=%s/lib/pkgconfig && "
        "cc -std=c11 -Wall -Werror example.c $(pkg-config --cflags --libs allpass) -o example && ./example",
        scratch_path(""), scratch_path(""), staged);
    const double t = tan(M_PI * 1000 / 48000), a = (t - 1) / (t + 1);
    char *rest;
    assert_near(strtod(output, &rest), a, 1e-6);
    assert_near(strtod(rest, &rest), 1 - a * a, 1e-6);
    assert_near(strtod(rest, &rest), -a * (1 - a * a), 1e-6);
}

static void uninstall_leaves_nothing_but_an_edited_config(void **state)
{
    (void)state;
    const char *root = scratch_path("a root"), *config = text_of("%s/etc/allpassd/allpassd.conf", root);
    run_ok(MAKE " install DESTDIR='%s' && test -x '%s/usr/local/bin/apctl'", root, root);
    run_ok(MAKE " uninstall DESTDIR='%s' && find '%s' ! -type d", root, root);
    assert_string_equal(output, "");

    run_ok(MAKE " install DESTDIR='%s'", root);
    file_put(config, "[channel mine]\n");
    run_ok(MAKE " install DESTDIR='%s'", root);
    run_ok(MAKE " uninstall DESTDIR='%s' && find '%s' ! -type d", root, root);
    assert_string_equal(output, text_of("%s\n", config));
    assert_string_equal(file_text(config), "[channel mine]\n");
}

/* Runs the unit's own command line, confined, with the paths of programs and config moved under root. */
static void start_service(struct daemon *d, const char *root, const char *unit)
{
    const char *command = text_of("echo '%s' | sed 's|\"/|\"%s/|g'", unit_value(unit, "ExecStart"), root);
    run_ok("%s", command);
    const char *line =
        text_of("exec '%s' --confine %s %s %s", program_invocation_name, unit, d->folder, output);
    d->pid = process_start((const char *[]){ "sh", "-c", line, NULL }, d->log_path);
    daemon_settle(d);
}

static void assert_delay_is(size_t samples)
{
    enum { FRAMES = 2048 };
    float in[FRAMES] = { 0.5F }, out[FRAMES];
    struct probe *p = probe_open(1, 1);
    probe_wire(p, 0, "left");
    probe_run(p, (const float *[]){ in }, (float *[]){ out }, FRAMES);
    probe_close(p);
    for (size_t n = 0; n < FRAMES; n++)
        assert_near(out[n], n == samples ? 0.5 : 0, 1e-6);
}

static void assert_serves(const char *root, const char *prefix, const char *unit_folder)
{
    char unit[PATH_MAX], control[PATH_MAX];
    snprintf(unit, sizeof unit, "%s%s/systemd/system/allpassd.service", root, unit_folder);
    server_start(48000, 256);
    struct daemon *d = daemon_new("");
    snprintf(control, sizeof control, "cd / && %s%s/bin/apctl -H 127.0.0.1:%d", root, prefix, d->port);
    run_ok("sed -i '/^listen/s/7770/%d/' %s/etc/allpassd/allpassd.conf", d->port, root);
    start_service(d, root, unit);

    run_ok("%s set left/wait/time 37smp && %s save show && %s presets", control, control, control);
    const char *listed = output;
    run_ok("basename -s .conf conf/presets/*.conf | head -n 1");
    assert_contains(listed, output);
    assert_contains(file_text(text_of("%s/presets/show.conf", d->folder)), "37");
    daemon_settle(d);
    assert_delay_is(37);

    run_ok("%s set left/wait/time 90smp", control);
    assert_int_equal(daemon_stop(d), 0);
    start_service(d, root, unit);
    assert_delay_is(90);
    run_ok("%s load show", control);
    daemon_settle(d);
    assert_delay_is(37);
    assert_int_equal(daemon_stop(d), 0);
}

static void the_install_serves_and_saves_when_confined(void **state)
{
    (void)state;
    if (!confine_is_possible())
        skip();
    char root[PATH_MAX];
    snprintf(root, sizeof root, "%s", scratch_path("installed"));
    run_ok(MAKE " install DESTDIR=%s", root);
    assert_serves(root, "/usr/local", "/usr/local/lib");
}

/* Has dpkg install the package into root, scripts and all. `edit` makes a later release of it first. */
static void install_package(const char *root, const char *edit)
{
    const char *folder = scratch_path("package");
    if (access(folder, F_OK) != 0)
        run_ok(MAKE " deb DEB_FOLDER=%s", folder);
    if (edit)
        run_ok("cd %s && %s && dpkg-deb -Znone --root-owner-group -b deb allpassd_*.deb", folder, edit);
    run_ok("r=%s; mkdir -p $r/var/lib/dpkg && PATH=$PATH:/usr/sbin:/sbin unshare -Ur dpkg --root=$r "
           "--log=$r/log "
           "--force-depends --force-script-chrootless --force-confdef -i %s/allpassd_*.deb",
           root, folder);
}

static void the_package_serves_and_an_upgrade_keeps_the_config(void **state)
{
    (void)state;
    if (!confine_is_possible())
        skip();
    char root[PATH_MAX];
    snprintf(root, sizeof root, "%s", scratch_path("debian"));
    install_package(root, NULL);
    assert_contains(file_text(text_of("%s/etc/passwd", root)), "allpassd:");
    run_ok("cd %s/usr/share && test -s doc/allpassd/copyright -a -s bash-completion/completions/apctl", root);
    assert_serves(root, "/usr", "/lib");

    const char *config = text_of("%s/etc/allpassd/allpassd.conf", root), *edited = file_text(config);
    install_package(root, "echo '# newer' >>deb/etc/allpassd/allpassd.conf && "
                          "sed -i 's/^Version: /&1:/' deb/DEBIAN/control");
    assert_string_equal(file_text(config), edited);
    assert_contains(file_text(text_of("%s.dpkg-dist", config)), "# newer");
}

int main(int argc, char **argv)
{
    if (argc > 4 && strcmp(argv[1], "--confine") == 0)
        confine_exec(argv[2], argv[3], argv + 4);
    live_test_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(systemd_accepts_the_units),
        cmocka_unit_test(the_template_is_the_plain_unit_under_another_name),
        cmocka_unit_test(the_example_configs_and_presets_pass_the_check),
        cmocka_unit_test(the_man_pages_cover_the_help),
        cmocka_unit_test(a_program_builds_against_the_library),
        cmocka_unit_test(uninstall_leaves_nothing_but_an_edited_config),
        cmocka_unit_test_teardown(the_install_serves_and_saves_when_confined, live_test_teardown),
        cmocka_unit_test_teardown(the_package_serves_and_an_upgrade_keeps_the_config, live_test_teardown),
    };
    return cmocka_run_group_tests(tests, stage, NULL);
}
