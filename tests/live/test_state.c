/* Settings outlast a kill, a damaged file and a disk that takes no more. */
#include "tests/support/live/take.h"

#include <signal.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define RIG "[channel a]\ninput = player:out_0\noutput = recorder:in_0\nstage d = delay time=5smp\n"

static const char *in_folder(const struct daemon *d, const char *name)
{
    return text_of("%s/%s", d->folder, name);
}

static void launch(struct daemon *d)
{
    daemon_launch(d, (const char *[]){ "--state", in_folder(d, "kept/state"), NULL });
}

static struct daemon *prepare(void)
{
    struct daemon *d = daemon_new("[daemon]\npresets = kept\n" RIG);
    assert_int_equal(mkdir(in_folder(d, "kept"), 0755), 0);
    return d;
}

static struct daemon *start(void)
{
    struct daemon *d = prepare();
    launch(d);
    return d;
}

static double get(struct daemon *d, const char *path)
{
    return strtod(apctl_ok(d, "get %s", path), NULL);
}

static void await_saved(struct daemon *d)
{
    wait_until(daemon_says(d, "state", "saved"));
}

static void after_a_kill_the_saved_rig_is_the_first_thing_heard(void **state)
{
    (void)state;
    server_start(48000, 256);
    struct probe *p = take_open_probe();
    struct daemon *d = start();
    apctl_ok(d, "add a/more delay time=20smp");
    apctl_ok(d, "set a/d/time 9smp a/gain -20 a/label 'Süd; \"front\" #1'");
    const double changed = seconds_now();
    await_saved(d);
    figure("from a change to its being on the disk, s", seconds_now() - changed);
    const char *dump = apctl_ok(d, "dump");
    file_put(in_folder(d, "dump"), dump);
    daemon_settle(d);
    daemon_kill(d);
    wait_until(!probe_has_port(p, "allpassd:a_out"));

    struct take *t = take_begin_tone(p, 48000, 200);
    launch(d);
    daemon_settle(d);
    take_end(t);
    for (size_t i = 0; i < t->frames; i++)
        assert_at_most(fabsf(t->heard[0][i]), 0.1 * TAKE_LEVEL * 1.001);
    assert_at_most(take_delay_error(p, 0, 29, 0.1), 1e-7);
    assert_string_equal(apctl_ok(d, "dump"), file_text(in_folder(d, "dump")));
}

static void it_can_be_restarted_straight_after_a_kill(void **state)
{
    (void)state;
    server_start_realtime(48000, 256); /* A synchronous server would wait for the dead client. */
    struct daemon *d = start();
    for (int i = 0; i < (soaking() ? 10 : 3); i++) {
        daemon_settle(d);
        daemon_kill(d);
        const double killed = seconds_now();
        launch(d);
        daemon_settle(d);
        figure("from kill -9 to sound, restarted at once, s", seconds_now() - killed);
    }
}

/* A steady stream of changes must not put the save off, and no kill may find the file half-written. */
static void a_kill_during_a_drag_loses_only_its_last_moments(void **state)
{
    (void)state;
    enum { MOST = 4096 };
    static double sent_at[MOST];
    struct daemon *d = start();
    for (int round = 0; round < (soaking() ? 10 : 2); round++) {
        const int first = (int)get(d, "a/d/time") + 1;
        int n = 0;
        do {
            apctl_ok(d, "set a/d/time %d", first + n);
            sent_at[n++] = seconds_now();
            sleep_seconds(0.02);
        } while (n < MOST && (seconds_now() < sent_at[0] + 1.1 + 0.037 * round ||
                              !*file_text(in_folder(d, "kept/state"))));
        daemon_kill(d);
        const double killed = seconds_now();
        launch(d);
        const int first_lost = (int)get(d, "a/d/time") - first + 1;
        assert_in_range(first_lost, 1, n);
        const double age = first_lost < n ? killed - sent_at[first_lost] : 0;
        figure("age of the oldest change lost to kill -9, s", age);
        if (soaking())
            assert_at_most(age, 1);
    }
    assert_null(strstr(file_text(d->log_path), "damaged"));
}

static void a_clean_stop_saves_the_very_last_change(void **state)
{
    (void)state;
    struct daemon *d = start();
    apctl_ok(d, "set a/gain -7");
    assert_int_equal(daemon_stop(d), 0);
    launch(d);
    assert_near(get(d, "a/gain"), -7, 0);
}

static void an_edited_config_wins_and_the_old_state_is_kept(void **state)
{
    (void)state;
    struct daemon *d = start();
    apctl_ok(d, "set a/gain -7");
    daemon_stop(d);
    daemon_write_config(d, RIG "gain = -1\n");
    launch(d);
    assert_near(get(d, "a/gain"), -1, 0);
    assert_contains(file_text(in_folder(d, "kept/state.old")), "-7");
    assert_contains(file_text(d->log_path), "state.old");

    /* A config that was reloaded counts as seen. */
    daemon_reload(d, RIG "gain = -2\n");
    apctl_ok(d, "set a/invert yes");
    await_saved(d);
    daemon_kill(d);
    launch(d);
    assert_near(get(d, "a/gain"), -2, 0);
    assert_near(get(d, "a/invert"), 1, 0);
}

static void a_damaged_state_is_set_aside_with_a_warning(void **state)
{
    (void)state;
    static const char *const damages[] = {
        "truncate -s 0 state",       "truncate -s -1 state",          "sed -i '$d' state",
        "sed -i 's/-7/-9/' state",   "sed -i 's/48000/44100/' state", "head -c 300 /dev/zero > state",
        "echo 'gain = 20' >> state",
    };
    struct daemon *d = start();
    for (size_t i = 0; i < sizeof damages / sizeof *damages; i++) {
        apctl_ok(d, "set a/gain -7");
        daemon_stop(d);
        assert_int_equal(shell_run(NULL, "cd %s/kept && %s && cp state expected", d->folder, damages[i]), 0);
        launch(d);
        assert_near(get(d, "a/gain"), 0, 0);
        assert_int_equal(shell_run(NULL, "cd %s/kept && cmp state.damaged expected", d->folder), 0);
        assert_int_equal(text_count(file_text(d->log_path), "the state file is damaged"), i + 1);
    }
}

static void the_state_may_not_be_the_config_or_a_folder(void **state)
{
    (void)state;
    struct daemon *d = prepare();
    for (int i = 0; i < 2; i++) {
        const char *output;
        assert_int_equal(shell_run(&output, "timeout 20 %s -c %s --state %s", built_program("allpassd"),
                                   d->config_path, i ? d->folder : d->config_path),
                         1);
        assert_contains(output, "the state");
    }
    assert_contains(file_text(d->config_path), "[channel a]");
}

/* `spoil` makes the folder refuse writes, or lets it take them again. */
static void assert_survives(struct daemon *d, void (*spoil)(struct daemon *, bool), const char *cause)
{
    server_start(48000, 256);
    struct probe *p = take_open_probe();
    launch(d);
    apctl_ok(d, "set a/d/time 6smp");
    apctl_ok(d, "save show");
    await_saved(d);
    assert_int_equal(shell_run(NULL, "cd %s && cp kept/state kept/show.conf .", d->folder), 0);

    spoil(d, true);
    const char *output;
    apctl_ok(d, "set a/d/time 7smp");
    assert_int_equal(apctl(d, &output, "save show"), 1);
    assert_contains(output, cause);
    wait_until(daemon_says(d, "state", "failing"));
    assert_contains(daemon_status(d, "warning"), cause);
    assert_int_equal(
        shell_run(NULL, "cd %s && cmp kept/state state && cmp kept/show.conf show.conf", d->folder), 0);
    daemon_settle(d);
    assert_at_most(take_delay_error(p, 0, 7, 1), 0);

    spoil(d, false);
    await_saved(d);
    assert_contains(file_text(in_folder(d, "kept/state")), "7smp");
}

static void fill_disk(struct daemon *d, bool on)
{
    shell_run(NULL, on ? "head -c 1M /dev/zero > %s/kept/filler" : "rm %s/kept/filler", d->folder);
}

static void make_read_only(struct daemon *d, bool on)
{
    assert_int_equal(mount(NULL, in_folder(d, "kept"), NULL, MS_REMOUNT | (on ? MS_RDONLY : 0), NULL), 0);
}

static void limit_file_size(struct daemon *d, bool on)
{
    struct rlimit limit;
    assert_int_equal(prlimit(d->pid, RLIMIT_FSIZE, NULL, &limit), 0);
    limit.rlim_cur = on ? 16 : limit.rlim_max;
    assert_int_equal(prlimit(d->pid, RLIMIT_FSIZE, &limit, NULL), 0);
}

static void on_a_small_disk(void (*spoil)(struct daemon *, bool), const char *cause)
{
    struct daemon *d = prepare();
    if (!live_test_is_isolated() || mount("tmpfs", in_folder(d, "kept"), "tmpfs", 0, "size=256k"))
        skip();
    assert_survives(d, spoil, cause);
    daemon_stop(d);
    umount(in_folder(d, "kept"));
}

static void a_full_disk_is_an_error_and_loses_nothing(void **state)
{
    (void)state;
    on_a_small_disk(fill_disk, "No space left");
}

static void a_read_only_disk_is_an_error_and_loses_nothing(void **state)
{
    (void)state;
    on_a_small_disk(make_read_only, "Read-only");
}

static void a_write_that_stops_halfway_loses_nothing(void **state)
{
    (void)state;
    assert_survives(prepare(), limit_file_size, "too large");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        live_test(after_a_kill_the_saved_rig_is_the_first_thing_heard),
        live_test(it_can_be_restarted_straight_after_a_kill),
        live_test(a_kill_during_a_drag_loses_only_its_last_moments),
        live_test(a_clean_stop_saves_the_very_last_change),
        live_test(an_edited_config_wins_and_the_old_state_is_kept),
        live_test(a_damaged_state_is_set_aside_with_a_warning),
        live_test(the_state_may_not_be_the_config_or_a_folder),
        live_test(a_full_disk_is_an_error_and_loses_nothing),
        live_test(a_read_only_disk_is_an_error_and_loses_nothing),
        live_test(a_write_that_stops_halfway_loses_nothing),
    };
    live_test_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
