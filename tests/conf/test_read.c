/* Reading a config: what people type, and what they are told when it is wrong. */
#include "conf/text.h"
#include "tests/support/configs.h"
#include "tests/support/live.h"

#include <arpa/inet.h>
#include <iconv.h>

static struct config config;

static bool parse(const char *text)
{
    config_clear(&config);
    return config_parse(&config, "rig.conf", text, strlen(text), READ_CONFIG, DEFAULT_RATE_HZ,
                        &checked_error);
}

static void reads_a_whole_rig(void **state)
{
    (void)state;
    assert_ok(parse(
        "[daemon]\nname = hall\nlisten = 0.0.0.0:7000\nallow = 192.168.1.0/24, 10.0.0.7\nglide = 0.1 s\n"
        "feedback = source\nweb = no\nhosts = Rack.example.org, desk\n\n"
        "[channel left]\nlabel  = Left feed\ninput  = system:capture_1\n"
        "output = system:playback_1,recorder:in_1\ngain   = -1.5 dB\ninvert = yes\n"
        "stage wait = delay time=3.4m\nstage eq   = allpass2 freq=85 q=0.9\n"
        "stage fx   = phaser stages=6 rate=0.4 low=200 high=3k bypass=yes\n"));
    const struct settings *s = &config.settings;
    assert_string_equal(s->name, "hall");
    assert_string_equal(s->listen_host, "0.0.0.0");
    assert_true(s->listen_port == 7000 && s->n_allow == 2 && s->glide_ms == 100);
    assert_true(s->feedback == FEEDBACK_SOURCE && !s->web && s->n_hosts == 2);
    assert_string_equal(s->hosts[0], "rack.example.org");
    const struct rig *rig = &config.rig;
    assert_string_equal(rig_text(rig, "left/label"), "Left feed");
    assert_string_equal(rig_text(rig, "left/output"), "system:playback_1, recorder:in_1");
    assert_true(rig_number(rig, "left/gain") == -1.5 && rig_number(rig, "left/invert") == 1);
    assert_near(rig_number(rig, "left/wait/time"), 3.4 / 343.2 * 1000, 1e-12);
    assert_true(rig_number(rig, "left/fx/high") == 3000 && rig_number(rig, "left/fx/mix") == 0.5);
    assert_true(stage_is_bypassed(&rig->channels[0].stages[2]));
}

static void an_empty_file_has_the_defaults(void **state)
{
    (void)state;
    config_clear(&config);
    assert_ok(
        config_parse(&config, "/etc/hall/rig.conf", "", 0, READ_CONFIG, DEFAULT_RATE_HZ, &checked_error));
    const struct settings *s = &config.settings;
    assert_string_equal(s->name, "allpassd");
    assert_string_equal(s->listen_host, "127.0.0.1");
    assert_string_equal(s->presets_folder, "/etc/hall/presets");
    assert_true(s->listen_port == 7770 && s->glide_ms == 50 && s->web && s->n_allow == 0);
    assert_true(s->feedback == FEEDBACK_PORT && s->feedback_port == 9000);
}

#define CLEAN "[channel a]\nlabel = B\u00fchne\ngain = -1.5\nmute = yes\nstage s = allpass2 freq=1200 q=0.7\n"

static void untidy_spellings_read_like_clean_ones(void **state)
{
    (void)state;
    static const char *const spellings[] = {
        "[CHANNEL a]\nLABEL=B\u00fchne\nGain=-1,5 DB\nMUTE=On\nSTAGE s=ALLPASS2 FREQ=1,2 KHZ Q=0,7",
        "; title\n\n\t[ channel\ta ] # here\n label = \"B\u00fchne\" ; x\ngain = -1.5;x\nmute = 1\n"
        "stage  s = allpass2  freq = 1.2 k , q = .7 # x=1\n\n",
        "\xef\xbb\xbf[channel a]\r\nlabel = B\u00fchne # x\r\ngain = \u22121.5\u00a0dB\r\nmute = TRUE\r\n"
        "stage s = allpass2 q=\"0.7\" freq='1200 Hz'\r\n\x1a",
        "[channel \"a\"]\rlabel = B\xfchne\rgain = -1.5\rmute = yes\rstage s = allpass2, freq=1200, q=0.7\r",
    };
    for (size_t i = 0; i < COUNT(spellings); i++) {
        assert_ok(parse(spellings[i]));
        assert_rig_is(&config.rig, CLEAN);
    }
}

static void wide_encodings_read_like_utf8(void **state)
{
    (void)state;
    static const char *const encodings[] = { "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE" };
    for (size_t i = 0; i < 6; i++) {
        char bytes[1000], *to = bytes, *from = i < 4 ? "\ufeff" CLEAN : CLEAN;
        size_t left = strlen(from), room = sizeof bytes;
        iconv_t converter = iconv_open(encodings[i % 4], "UTF-8");
        assert_int_equal(iconv(converter, &from, &left, &to, &room), 0);
        iconv_close(converter);
        size_t size = (size_t)(to - bytes);
        config_clear(&config);
        assert_refused(config_parse(&config, "f", bytes, size - 1, READ_CONFIG, 48000, &checked_error),
                       "cut short");
        assert_ok(config_parse(&config, "f", bytes, size, READ_CONFIG, 48000, &checked_error));
        assert_rig_is(&config.rig, CLEAN);
    }
}

static void free_text_keeps_its_marks(void **state)
{
    (void)state;
    assert_ok(parse("[channel a]\nlabel = Mic #2; C# = 5\" # gone\n"
                    "input = Built-in Audio #1 (hw):capture_FL , alsa_pcm:hw:0,0:out1\n"
                    "[channel b]\nlabel = \"B\" stage\n[channel c]\nlabel = '90s set\n"));
    assert_string_equal(rig_text(&config.rig, "a/label"), "Mic #2; C# = 5\"");
    assert_string_equal(rig_text(&config.rig, "a/input"),
                        "Built-in Audio #1 (hw):capture_FL, alsa_pcm:hw:0,0:out1");
    assert_string_equal(rig_text(&config.rig, "b/label"), "\"B\" stage");
    assert_string_equal(rig_text(&config.rig, "c/label"), "'90s set");
}

#define A "[channel a]\n"

static void errors_name_file_line_and_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { A "\nstage s = alpass2 freq=1",
          "rig.conf:3: unknown stage type \"alpass2\" (did you mean \"allpass2\"?)" },
        { A "stage s = allpass2 frequency=1",
          ":2: unknown allpass2 parameter \"frequency\" (did you mean \"freq\"?)" },
        { A "gian = 1", ":2: unknown key \"gian\" (did you mean \"gain\"?)" },
        { "[chanel a]", ":1: unknown section \"chanel\" (did you mean \"channel\"?)" },
        { "[daemon]\nlisen = 1", ":2: unknown [daemon] key \"lisen\" (did you mean \"listen\"?)" },
        { A "stage s = allpass2 freq=-5", ":2: freq is -5 Hz; use 1 to 192000" },
        { A "stage s = allpass2 freq=1,200", ":2: freq: \"1,200\" is ambiguous" },
        { A "stage s = allpass2 q=1", ":2: allpass2 needs freq=" },
        { A "stage s = allpass2 freq=", ":2: freq: a number is missing" },
        { A "stage s = allpass2 freq=q=1", ":2: freq: a number is missing" },
        { A "stage s = allpass2 85", ":2: expected name=value" },
        { A "stage s = allpass2 freq=1 freq=2", ":2: freq is given twice" },
        { A "stage s = allpass2 freq=1 count=1.5", ":2: count is 1.5; use a whole number" },
        { A "stage s = phaser shape=square", ":2: shape is \"square\"; use sine, triangle, manual or cv" },
        { A "stage s = delay time=10.1s", ":2: time is 10100 ms; use 0 to 10000" },
        { A "stage s = delay time=480001smp", ":2: time is 480001 smp" },
        { A "stage s = schroeder time=5 g=1", ":2: g is 1; use -0.999 to 0.999" },
        { A "stage s = general coeffs=\"1 2\"", "unstable" },
        { A "stage s = general coeffs=\"1 0.5", ":2: the quote at" },
        { A "stage s = lattice r=0 l=1", ":2: r is 0 ohm" },
        { A "stage s = freq=1", ":2: the stage's type is missing" },
        { A "stage = delay time=1", ":2: the stage needs a name" },
        { A "s = delay time=1", "a stage is written as" },
        { A "stage s = delay time=1\nstage s = delay time=1", ":3: channel \"a\" already has a stage \"s\"" },
        { A "gain = 1\ngain = 2", ":3: gain is given twice; the first is on line 2" },
        { A "gain = 25", ":2: gain is 25 dB; use -120 to 24" },
        { A "mute = 2", ":2: mute is \"2\"; use yes or no" },
        { A "label = a\x01z", ":2: label holds a control character" },
        { A "glide = 5", ":2: glide belongs under [daemon]" },
        { A "gain", ":2: expected key = value" },
        { A A, ":2: there is already a channel \"a\"" },
        { "gain = 1", ":1: \"gain\" comes before any" },
        { "[channel a", ":1: the ] is missing" },
        { "[channel]", ":1: a name is missing" },
        { "[channel left feed]", ":1: the name \"left feed\" may hold only" },
        { "[channel abcdefghijklmnopqrstuvwxyz123456]", "longer than 31" },
        { "[channel left]\n" A "\nsum = lfet",
          ":4: a/sum: unknown channel \"lfet\" (did you mean \"left\"?)" },
        { A "track = b", ":2: a/track: unknown channel \"b\"" },
        { A "stage s = phaser cv=b", ":2: a/s/cv: unknown channel \"b\"" },
        { A "[channel b]\nsum = a, a", ":3: b/sum: \"a\" is named twice" },
        { A "sum = a", ":2: a/sum: this makes a cycle: a -> a" },
        { A "sum = b\n[channel b]\nsum = c\n[channel c]\nsum = a",
          ":6: c/sum: this makes a cycle: a -> b -> c -> a" },
        { A "track = b\n[channel b]\ntrack = a", ":4: b/track: this makes a cycle: a -> b -> a" },
        { A "stage s = phaser cv=b\n[channel b]\nsum = a", ":4: b/sum: this makes a cycle: a -> b -> a" },
        { A "stage s = phaser cv=b\n[channel b]\nsum = b", ":4: b/sum: this makes a cycle: b -> b" },
        { "[daemon]\n\nlisten = 0.0.0.0:7770", ":3: to listen on 0.0.0.0, say who may connect" },
        { "[daemon]\nlisten = 127.0.0.1:70000", ":2: listen: the port is \"70000\"" },
        { "[daemon]\nlisten = rack:1", ":2: listen: \"rack\" is not an IP address" },
        { "[daemon]\nallow = 10.0.0.0/33", ":2: allow: the prefix length is \"33\"" },
        { "[daemon]\nallow = 10.0.0.0/", ":2: allow: the prefix length is \"\"" },
        { "[daemon]\nglide = 0", ":2: glide is 0 ms; use 1 to 10000" },
        { "[daemon]\nfeedback = loud", ":2: feedback:" },
        { "# allpassd format 2\n", ":1: a later allpassd wrote this file" },
    };
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_refused(parse(cases[i][0]), cases[i][1]);
}

static void a_channel_may_be_its_own_control(void **state)
{
    (void)state;
    assert_ok(parse(A "[channel b]\nsum = a\nstage s = phaser shape=cv cv=b"));
}

static char *repeated_rig(size_t channels, size_t stages, const char *stage)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    for (size_t c = 0; c < channels; c++) {
        fprintf(out, c ? "[channel c%zu]\nsum = c%zu\n" : "[channel c0]\n\n", c, c - 1);
        for (size_t k = 0; k < stages; k++)
            fprintf(out, "stage s%zu = %s\n", k, stage);
    }
    return text_close_stream(out, &text);
}

static void limits_are_reached_and_then_refused(void **state)
{
    (void)state;
    char *full = repeated_rig(256, 64, "allpass2 freq=85"), *wide = repeated_rig(257, 0, "");
    char *deep = repeated_rig(1, 65, "allpass1 freq=85"), *hungry = repeated_rig(16, 64, "delay time=10s");
    assert_ok(parse(full) && config_prepare(&config, 48000, &checked_error));
    assert_refused(parse(wide), ":513: too many channels: the limit is 256");
    assert_refused(parse(deep), ":67: channel \"c0\" is full: the limit is 64 stages");
    assert_ok(parse(hungry));
    /* The 560th line of 480000 floats passes 2^30 bytes. */
    assert_refused(config_prepare(&config, 48000, &checked_error),
                   "rig.conf:578: c8/s47: the rig needs more than 1 GB");
    free(full);
    free(wide);
    free(deep);
    free(hungry);
}

static void files_that_cannot_be_read_say_why(void **state)
{
    (void)state;
    const char *path = scratch_path("big.conf");
    config_clear(&config);
    assert_refused(config_load(&config, path, READ_CONFIG, 48000, &checked_error), "big.conf: No such file");
    assert_refused(config_load(&config, "tests", READ_CONFIG, 48000, &checked_error),
                   "tests: Is a directory");
    assert_refused(config_load(&config, "/dev/zero", READ_CONFIG, 48000, &checked_error),
                   "the limit is 4 MB");
    assert_refused(config_parse(&config, "f", "RIFF\0\0\0\0WAVE", 12, READ_CONFIG, 48000, &checked_error),
                   "not a text file");
    assert_int_equal(shell_run(NULL, "head -c %d /dev/zero | tr '\\0' '#' > %s", MAX_CONFIG_BYTES, path), 0);
    assert_ok(config_load(&config, path, READ_CONFIG, 48000, &checked_error));
}

static void keep_warning(void *context, bool is_warning, const char *text)
{
    if (is_warning)
        error_write(context, "%s", text);
}

static void a_frequency_too_high_for_the_rate_is_a_warning(void **state)
{
    (void)state;
    struct error warning = { "" };
    assert_ok(parse(A "stage s = allpass2 freq=30k") && config_prepare(&config, 96000, &checked_error));
    config_notes(&config, keep_warning, &warning);
    assert_string_equal(warning.text, "");
    assert_ok(config_prepare(&config, 44100, &checked_error));
    config_notes(&config, keep_warning, &warning);
    assert_contains(warning.text, "rig.conf:2: a/s: freq");
}

static void listen_takes_each_form_of_address(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "7000", "127.0.0.1:7000" },   { ":7000", "127.0.0.1:7000" }, { "LocalHost", "127.0.0.1:7770" },
        { "[::1]:7000", "[::1]:7000" }, { "::", "[::]:7770" },         { "*:7000", "0.0.0.0:7000" },
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_ok(settings_set(&config.settings, SETTING_LISTEN, cases[i][0], &checked_error));
        char *text = settings_format(&config.settings, SETTING_LISTEN);
        assert_string_equal(text, cases[i][1]);
        free(text);
    }
}

static bool allows(const char *address)
{
    struct sockaddr_in v4 = { .sin_family = AF_INET };
    struct sockaddr_in6 v6 = { .sin6_family = AF_INET6 };
    bool is_v4 = inet_pton(AF_INET, address, &v4.sin_addr) == 1;
    assert_true(is_v4 || inet_pton(AF_INET6, address, &v6.sin6_addr) == 1);
    return settings_allows(&config.settings, is_v4 ? (struct sockaddr *)&v4 : (struct sockaddr *)&v6);
}

static void allow_matches_by_prefix(void **state)
{
    (void)state;
    assert_ok(parse("[daemon]\nallow = 192.0.2.64/26, 198.51.100.7 2001:db8::/33"));
    assert_true(allows("192.0.2.64") && allows("192.0.2.127") && allows("::ffff:192.0.2.100"));
    assert_true(allows("198.51.100.7") && allows("2001:db8:7fff::1") && allows("127.0.0.9") && allows("::1"));
    assert_false(allows("192.0.2.63") || allows("192.0.2.128") || allows("198.51.100.6") ||
                 allows("2001:db8:8000::1"));
    assert_ok(parse("[daemon]\nallow = 0.0.0.0/0"));
    assert_true(allows("203.0.113.1") && !allows("2001:db8::1"));
}

static void a_reload_keeps_a_mute_unless_the_file_lifts_it(void **state)
{
    (void)state;
    struct rig running =
        rig_of(A "mute = yes\ngain = -6\nstage s = allpass1 freq=9\n[channel b]\nmute = yes\n");
    assert_ok(rig_prepare(&running, 48000, &checked_error));
    assert_ok(parse(A "stage s = allpass1 freq=9\n[channel b]\nmute = no\n[channel c]\n"));
    config_carry_over(&config.rig, &running);
    assert_rig_is(&config.rig, A "mute = yes\nstage s = allpass1 freq=9\n[channel b]\n[channel c]\n");
    assert_ptr_equal(config.rig.channels[0].stages[0].design, running.channels[0].stages[0].design);
    rig_clear(&running);
}

static int forget_config(void **state)
{
    (void)state;
    config_clear(&config);
    return 0;
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_a_whole_rig),
        cmocka_unit_test(an_empty_file_has_the_defaults),
        cmocka_unit_test(untidy_spellings_read_like_clean_ones),
        cmocka_unit_test(wide_encodings_read_like_utf8),
        cmocka_unit_test(free_text_keeps_its_marks),
        cmocka_unit_test(errors_name_file_line_and_cause),
        cmocka_unit_test(a_channel_may_be_its_own_control),
        cmocka_unit_test(limits_are_reached_and_then_refused),
        cmocka_unit_test(files_that_cannot_be_read_say_why),
        cmocka_unit_test(a_frequency_too_high_for_the_rate_is_a_warning),
        cmocka_unit_test(listen_takes_each_form_of_address),
        cmocka_unit_test(allow_matches_by_prefix),
        cmocka_unit_test(a_reload_keeps_a_mute_unless_the_file_lifts_it),
    };
    return cmocka_run_group_tests(tests, NULL, forget_config);
}
