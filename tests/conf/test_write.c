/* Writing a config, and saving a file. */
#include "conf/path.h"
#include "dsp/random.h"
#include "tests/support/configs.h"
#include "tests/support/live.h"

#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static void random_text(uint64_t *seed, char *text)
{
    static const char *const pieces[] = {
        "a", "7", " ", "#",      ";",      "\"",     "'",          "\\",
        "=", ",", "[", "\u00fc", "\u201c", "\u00a0", "\U0001f3a4", "\ufeff"
    };
    *text = '\0';
    for (uint32_t n = random_below(seed, 8); n > 0; n--)
        text = stpcpy(text, pieces[random_below(seed, COUNT(pieces))]);
}

/* What the rig refuses, such as a cycle or an unstable filter, is simply not set. */
static void set_at_random(struct rig *rig, struct path path, uint64_t *seed)
{
    const struct param *p = path_param(rig, path);
    char text[100];
    if (param_is_numeric(p)) {
        double low, high;
        param_range(p, &low, &high);
        double x = low > 0 ? random_log_between(seed, low, high) : random_between(seed, low, high);
        struct value v = { .number = p->kind == PARAM_NUMBER ? x : round(x) };
        v.in_samples = p->unit == UNIT_MS && random_below(seed, 3) == 0;
        path_set(rig, path, &v, 48000, NULL);
    } else if (p->kind == PARAM_LIST || p->kind == PARAM_CURVE) {
        double list[] = { random_between(seed, 1, 2), random_between(seed, -0.1, 0.1),
                          random_between(seed, 3, 9), 1e-7 };
        path_set(rig, path, &(struct value){ .list = list, .n_list = p->kind == PARAM_LIST ? 2 : 4 }, 48000,
                 NULL);
    } else {
        random_text(seed, text);
        path_set_text(rig, path, p->kind <= PARAM_PORTS ? text : text_of("c%u", random_below(seed, 6)), 48000,
                      NULL);
    }
}

static const char *least_stage(const struct stage_type *type)
{
    const char *text = type->name;
    for (const struct param *p = type->params; p < type->params + type->n_params; p++)
        if (p->required)
            text = text_of("%s %s=%s", text, p->name,
                           p->kind == PARAM_LIST    ? "1"
                           : p->kind == PARAM_CURVE ? "20:0 40:1"
                                                    : text_of("%g", p->initial));
    return text;
}

static struct rig random_rig(uint64_t *seed)
{
    struct rig rig = { 0 };
    for (uint32_t c = 0, n = 1 + random_below(seed, 6); c < n; c++) {
        struct channel *channel = rig_add_channel(&rig, text_of("c%u", c), NULL);
        for (uint32_t k = random_below(seed, 8); k > 0; k--) {
            const char *stage = least_stage(stage_types[random_below(seed, (uint32_t)n_stage_types)]);
            assert_ok(config_add_stage(channel, text_of("s%u", k), stage, 48000, &checked_error));
        }
    }
    for (struct path p = path_first(); path_exists(&rig, p); path_next(&rig, &p))
        if (random_below(seed, 3))
            set_at_random(&rig, p, seed);
    return rig;
}

static void random_rigs_read_back_exactly(void **state)
{
    (void)state;
    uint64_t seed = 2;
    for (int i = 0; i < 400; i++) {
        struct rig rig = random_rig(&seed);
        char *text =
            config_format(NULL, &rig, i % 2 ? WRITE_CONFIG : WRITE_PRESET, "a\n[channel x]\r[channel y]");
        assert_rig_is(&rig, text);
        free(text);
        rig_clear(&rig);
    }
}

static void settings_read_back_exactly(void **state)
{
    (void)state;
    const char *text =
        "# allpassd format 1\n\n[daemon]\nname = hall\nlisten = [::]:7000\n"
        "allow = 192.0.2.0/24, 198.51.100.7, 2001:db8::/32\npresets = \"my #show\"\nglide = 12.5 ms\n"
        "feedback = no\nweb = no\nhosts = rack.example.org, desk\n";
    struct config config;
    assert_ok(config_parse(&config, "f", text, strlen(text), READ_CONFIG, 48000, &checked_error));
    char *written = config_format(&config.settings, &config.rig, WRITE_CONFIG, NULL);
    assert_string_equal(written, text);
    free(written);
}

static void a_dump_never_lifts_a_mute(void **state)
{
    (void)state;
    struct rig rig = rig_of("[channel a]\nmute = no\nstage d = delay time=108smp bypass=no\n");
    char *text = config_format(NULL, &rig, WRITE_CONFIG, NULL);
    assert_string_equal(text, "# allpassd format 1\n\n[channel a]\nstage d = delay time=108smp\n");
    free(text);
    rig_clear(&rig);
}

static const char *new_folder(const char *name)
{
    const char *folder = scratch_path(name);
    assert_int_equal(mkdir(folder, 0700), 0);
    return folder;
}

static void assert_folder_holds(const char *folder, const char *names)
{
    const char *output;
    assert_int_equal(shell_run(&output, "LC_ALL=C ls -A %s", folder), 0);
    assert_string_equal(output, names);
}

static void a_save_keeps_the_file_before_its_link_and_its_mode(void **state)
{
    (void)state;
    const char *folder = new_folder("kept"), *real = text_of("%s/real", folder),
               *link = text_of("%s/link", folder);
    file_put(real, "one");
    assert_true(chmod(real, 0640) == 0 && symlink("real", link) == 0);
    assert_ok(file_save(link, "two", 3, FILE_KEEP_PREVIOUS, &checked_error));
    assert_ok(file_save(link, "three", 5, FILE_KEEP_PREVIOUS, &checked_error));
    assert_string_equal(file_text(real), "three");
    assert_string_equal(file_text(text_of("%s.bak", real)), "two");
    struct stat info;
    assert_true(stat(real, &info) == 0 && (info.st_mode & 0777) == 0640);
    assert_folder_holds(folder, "link\nreal\nreal.bak\n");
}

static void a_failed_save_leaves_the_old_file_whole(void **state)
{
    (void)state;
    const char *folder = new_folder("full"), *path = text_of("%s/f", folder);
    static const char large[100000];
    file_put(path, "old");
    struct rlimit before;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &before), 0);
    signal(SIGXFSZ, SIG_IGN);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ 1000, before.rlim_max }), 0);
    bool saved = file_save(path, large, sizeof large, FILE_KEEP_PREVIOUS, &checked_error);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &before), 0);
    assert_refused(saved, "/f: File too large");
    assert_string_equal(file_text(path), "old");
    assert_folder_holds(folder, "f\n");
    assert_refused(file_save(text_of("%s/no/f", folder), "", 0, FILE_REPLACE, &checked_error),
                   "No such file");
    assert_refused(file_save(folder, "", 0, FILE_REPLACE, &checked_error), "Is a directory");
}

static void a_kill_in_the_middle_of_a_save_leaves_the_old_file_whole(void **state)
{
    (void)state;
    const char *path = text_of("%s/f", new_folder("killed"));
    file_put(path, "old");
    pid_t child = fork();
    if (child == 0) {
        struct file_draft draft;
        if (file_begin(&draft, path, NULL) && fputs("half", draft.stream) >= 0 && fflush(draft.stream) == 0)
            raise(SIGKILL);
        _exit(1);
    }
    int status;
    assert_true(waitpid(child, &status, 0) == child && WIFSIGNALED(status));
    assert_string_equal(file_text(path), "old");
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_rigs_read_back_exactly),
        cmocka_unit_test(settings_read_back_exactly),
        cmocka_unit_test(a_dump_never_lifts_a_mute),
        cmocka_unit_test(a_save_keeps_the_file_before_its_link_and_its_mode),
        cmocka_unit_test(a_failed_save_leaves_the_old_file_whole),
        cmocka_unit_test(a_kill_in_the_middle_of_a_save_leaves_the_old_file_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
