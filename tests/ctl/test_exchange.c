/* Other tools' filter files, in and out. */
#include "conf/text.h"
#include "ctl/apdesign/exchange/export.h"
#include "ctl/apdesign/exchange/import.h"
#include "dsp/random.h"
#include "dsp/response.h"
#include "tests/support/configs.h"
#include "tests/support/live.h"

#include <complex.h>

static struct rig imported;
static char *report, *exported;

static int forget(void **state)
{
    (void)state;
    rig_clear(&imported);
    free(report);
    free(exported);
    report = exported = NULL;
    return 0;
}

static bool import_at(const char *source, double rate_hz)
{
    char *text = text_decode(source, strlen(source), NULL);
    rig_clear(&imported);
    free(report);
    bool ok = import_text("f", text, rate_hz, &imported, &report, &checked_error);
    free(text);
    return ok;
}

static void assert_imports(const char *source, const char *expected)
{
    assert_ok(import_at(source, 0));
    assert_rig_is(&imported, expected);
}

static bool export_at(struct rig *rig, const char *channel, const char *format, double rate_hz)
{
    size_t size;
    forget(NULL);
    FILE *out = open_memstream(&exported, &size), *notes = open_memstream(&report, &size);
    assert_ok(rig_prepare(rig, rate_hz, &checked_error));
    bool ok = export_rig(rig, channel, export_format_find(format, NULL), rate_hz, out, notes, &checked_error);
    fclose(out);
    fclose(notes);
    return ok;
}

#define MAIN "[channel main]\n"
#define AP(parameters) MAIN "stage ap1 = allpass2 " parameters

static void apo_numbers_follow_apos_rules(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "Filter: ON AP Fc 8.000 Hz Q 0,707", AP("freq=8000 q=0.707") },
        { "Filter 12: ON AP Fc 1,250 Hz Q 1,250", AP("freq=1250 q=1.25") },
        { "filter1:on ap fc 85,5 hz gain 3.0 dB q 0.9 # x", AP("freq=85.5 q=0.9") },
        { "Filter: ON AP Fc 1\u00a0250,5 Hz Q 1", AP("freq=1250.5 q=1") },
        { "Filter: ON AP Fc 1,250.5 Hz Q 1", AP("freq=1250.5 q=1") },
        { "Filter: ON AP Fc 1.250 kHz Q 1", AP("freq=1250 q=1") },
        { "Filter: ON AP Fc 85.1250 Hz Q 1", AP("freq=85.125 q=1") },
        { "Filters for the hall\n\nFilter: ON AP2 Fc 100H z Q 1", AP("freq=100 q=1") },
        { "Filter: ON AP1 Fc 500 Hz\nFilter: ON AP Fc 500 Hz Order 1",
          MAIN "stage ap1 = allpass1 freq=500 count=2" },
        { "Filter: ON IIR Order 1 Coefficients 0 -2 2 0",
          MAIN "invert = yes\nstage ap1 = allpass1 freq=12k" },
        { "Filter: ON IIR Order 3 Coefficients 0.5 0 0 1 1 0 0 0.5",
          MAIN "stage ap1 = general coeffs=\"1 0 0 0.5\"" },
        { "Delay: 2,25 ms\nDelay: 108.4 samples",
          MAIN "stage wait = delay time=2.25\nstage wait2 = delay time=108smp" },
        { "\"Q\";\" Type\";\"Frequency (Hz)\"\n;;Hz\n\"0,9\";AP;85", AP("freq=85 q=0.9") },
        { "```yaml\nfilters:\n \u00a0a:\u00a0{type: Gain, parameters: {gain: -3}}\n```", MAIN "gain = -3" },
        { "Delay: 1.005 ms", MAIN "stage wait = delay time=1" },
        { "Preamp: -6,5 dB\nPreamp: -0.1 dB", MAIN "gain = -6.6" },
        { "Number\tEnabled\tControl\tType\tFrequency(Hz)\tGain(dB)\tQ\n1\tTrue\tAuto\tAP2\t85,0\t\t0,9\n"
          "2\tFalse\tAuto\tAP1\t90\n3\tTrue\tAuto\tPK\t50\t3\t1\n",
          AP("freq=85 q=0.9") },
    };
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_imports(cases[i][0], cases[i][1]);
}

static void a_bandwidth_is_the_cookbooks(void **state)
{
    (void)state;
    double w = 2 * M_PI * 10000 / 44100, alpha = sin(w) * sinh(M_LN2 / 2 * 1.5 * w / sin(w));
    assert_ok(import_at("Filter: ON AP Fc 10000 Hz BW Oct 1.5", 44100));
    assert_near(imported.channels[0].stages[0].design->sections[0].a2, (1 - alpha) / (1 + alpha), 1e-9);
}

static void apo_channels_keep_their_places(void **state)
{
    (void)state;
    assert_imports("Channel: R\nDelay: 1 ms\nCopy: R=-1*R",
                   "[channel left]\n[channel right]\ninvert = yes\nstage wait = delay time=1");
    assert_imports("Preamp: -3 dB\nChannel: 3\nDelay: 1 ms\nChannel: all\nDelay: 2 ms\nCopy: 1=-6dB*1 2=0",
                   "[channel ch1]\ngain = -9\nstage wait = delay time=2\n[channel ch2]\ngain = -3\nmute = "
                   "yes\nstage wait = delay time=2\n"
                   "[channel ch3]\ngain = -3\nstage wait = delay time=1\nstage wait2 = delay time=2");
    assert_imports("Preamp: -3 dB\nChannel: L\nDelay: 1 ms",
                   "[channel left]\ngain = -3\nstage wait = delay time=1\n[channel right]\ngain = -3");
}

static void what_is_not_imported_is_listed(void **state)
{
    (void)state;
    assert_imports(
        "Filter Settings file\r\n\r\nRoom EQ V5,01\r\nDated: 1.1.2020 10:00:00\r\nNotes:x\r\nEqualiser: "
        "Generic\r\nSub\r\n"
        "Filter  1: ON  PK       Fc    50,0 Hz  Gain -10,0 dB  Q  2,50\r\nFilter  2: Off AP Fc 70 Hz Q 1\r\n"
        "Filter  3: ON  AP       Fc     900 Hz  Q  0,707\r\nFilter  4: ON  None   \r\n"
        "Include: more.txt\nCopy: L2=L L=0.5*L+0.5*R\nIf: x\nDelay: 1 ms\nEndIf:\nChannel: L2\nDelay: 5 ms\n",
        AP("freq=900 q=0.707"));
    assert_contains(report,
                    "f:8: left out: Filter 1: ON PK Fc 50,0 Hz Gain -10,0 dB Q 2,50: not an allpass\n");
    assert_contains(report, "f:9: left out: Filter 2: Off AP Fc 70 Hz Q 1: switched off\n");
    assert_int_equal(text_count(report, "left out"), 7);
}

#define BIQUAD(b0, b1, b2, a1, a2)                                                                           \
    "biquad1,\nb0=" #b0 ",\nb1=" #b1 ",\nb2=" #b2 ",\na1=" #a1 ",\na2=" #a2 "\n"

static void minidsp_negates_the_feedback(void **state)
{
    (void)state;
    assert_ok(
        import_at(BIQUAD(0.81, -1.6, 1, 1.6, -0.81) BIQUAD(1, 0, 0, 0, 0) BIQUAD(-0.9, 1, 0, 0.9, 0), 96000));
    const struct stage *s = imported.channels[0].stages;
    assert_int_equal(imported.channels[0].n_stages, 2);
    assert_near(s[0].design->sections[0].a1, -1.6, 1e-9);
    assert_near(s[0].design->sections[0].a2, 0.81, 1e-9);
    assert_near(rig_number(&imported, "main/ap2/freq"), atan(0.1 / 1.9) * 96000 / M_PI, 1e-5);
    assert_string_equal(report, "");
    assert_imports("biquad1;\nb0=0,0;\nb1=-1,0;\nb2=0;\na1=0;\na2=0;",
                   MAIN "invert = yes\nstage ap1 = allpass1 freq=12k");
    assert_contains(report, "48000 Hz is assumed");
}

static void a_narrow_low_band_is_not_taken_for_an_allpass(void **state)
{
    (void)state;
    double w = 2 * M_PI * 20 / 192000, alpha = sin(w) / (2 * 20), gain = exp10(0.1 / 40),
           a0 = 1 + alpha / gain;
    assert_refused(import_at(text_of("biquad1,b0=%.17g,b1=%.17g,b2=%.17g,a1=%.17g,a2=%.17g",
                                     (1 + alpha * gain) / a0, -2 * cos(w) / a0, (1 - alpha * gain) / a0,
                                     2 * cos(w) / a0, (alpha / gain - 1) / a0),
                             192000),
                   "nothing to import");
    assert_contains(report, "left out: biquad1: not an allpass");
}

#define FILTERS                                                                                              \
    "filters:\n  a2: {type: Biquad, parameters: {type: Allpass, freq: 85, q: 0.9}}\n"                        \
    "  a1:\n    type: Biquad\n    parameters:\n      type: AllpassFO\n      freq: 120\n"                     \
    "  dl: {type: Delay, parameters: {delay: 686, unit: mm, subsample: true}}\n"                             \
    "  po: {type: Gain, parameters: {gain: -0.1, scale: linear}}\n"                                          \
    "  pk: {type: Biquad, parameters: {type: Peaking, freq: 85, q: 0.9, gain: 3}}\n"

static void camilladsp_follows_the_pipeline(void **state)
{
    (void)state;
    assert_imports(
        FILTERS
        "pipeline:\n- {type: Filter, channels: [1], names: [dl, pk, a1]}\n- {type: Filter, channel: 0, "
        "names: [po]}\n"
        "- {type: Filter, channels: null, names: [a2]}\n- {type: Filter, bypassed: true, names: [a2]}\n",
        "[channel ch0]\ngain = -20\ninvert = yes\nstage ap1 = allpass2 freq=85 q=0.9\n[channel ch1]\n"
        "stage wait = delay time=2\nstage ap1 = allpass1 freq=120\nstage ap2 = allpass2 freq=85 q=0.9\n");
    assert_contains(report, "f:10: left out: pk (Biquad Peaking)");
    assert_imports(FILTERS, MAIN "gain = -20\ninvert = yes\nstage ap1 = allpass2 freq=85 q=0.9\nstage ap2 = "
                                 "allpass1 freq=120\nstage wait = delay time=2");
}

static void a_camilladsp_mixer_hands_chains_on(void **state)
{
    (void)state;
    assert_imports(
        "devices: {samplerate: 44100, capture: {channels: 2}}\n" FILTERS
        "mixers:\n  m:\n    channels: {in: 2, out: 3}\n    mapping:\n"
        "    - {dest: 0, sources: [{channel: 1, gain: -6, inverted: true}]}\n"
        "    - {dest: 1, sources: [{channel: 0}]}\n    - {dest: 2, sources: [{channel: 0}, {channel: 1}]}\n"
        "pipeline:\n- {type: Filter, channels: [1], names: [a1]}\n- {type: Mixer, name: m}\n",
        "[channel ch0]\ngain = -6\ninvert = yes\nstage ap1 = allpass1 freq=120\n[channel ch1]\n[channel "
        "ch2]");
    assert_contains(report, "output 2 mixes 2 sources");
    assert_contains(report, "left out: dl: the pipeline does not use it");
}

static void bad_files_are_refused_with_line_and_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "", "not an Equalizer APO" },
        { "Filter: ON PK Fc 50 Hz Gain 3 dB Q 1", "f: nothing to import" },
        { "Preamp: 0 dB", "f: nothing to import" },
        { "Delay: 1 ms\nFilter 2: ON AP Fc 85", "f:2: the allpass has no Q" },
        { "Delay: 1 ms\nFilter 2: ON AP Fc", "f:2: the filter has no Fc" },
        { "Delay: 1 ms\nFilter 2: O", "f:2: expected ON or OFF" },
        { "Delay: 1 ms\nFilter 2: ON A", "f:2: " },
        { "Delay: 1 ms\nFilter 2", "f:2: " },
        { "filters:\n\ta: 1", "f:2: not valid YAML: indent with spaces" },
        { "filters:\n\n a: \x01", "f:3: not valid YAML" },
        { "Delay: 12", "f:1: the delay needs its unit" },
        { "Delay: 12 m", "f:1: the delay needs its unit" },
        { "Delay: 11000 ms", "f:1: time is 11000 ms" },
        { "Preamp: 30 dB", "f:1: gain is 30 dB" },
        { "Channel: 257", "f:1: too many channels" },
        { "Filter: ON AP Fc 0 Hz Q 1", "f:1: the frequency is 0" },
        { "Filter: ON AP Fc 85 Hz Q 0", "f:1: Q is 0" },
        { "Filter: ON IIR Order 1 Coefficients 2 1 1 2", "f:1: the filter is unstable" },
        { "Filter: ON IIR Order 2 Coefficients 1 2 3", "needs 6 coefficients" },
        { BIQUAD(0.81, -1.6, 1, 1.6, -0.81) "biquad2,\nb0=1,\nb1=0", "f:7: biquad2 has no b2" },
        { "filters:\n  a: {type: Biquad, parameters: {type: Allpass, fr", "not valid YAML" },
        { "filters:\n  a:\n    type: Biquad\n    parameters:\n      type: Allpass\n      freq: 85\n",
          "f:3: q is missing" },
        { FILTERS "pipeline:\n- {type: Filter, names: [a3]}", "f:12: there is no filter \"a3\"" },
        { FILTERS "pipeline:\n", "the pipeline is empty" },
        { "filters: [[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[", "nested too deeply" },
    };
    for (size_t i = 0; i < COUNT(cases); i++)
        assert_refused(import_at(cases[i][0], 0), cases[i][1]);
}

static void aliases_cannot_multiply_the_work(void **state)
{
    (void)state;
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    fputs(FILTERS "pipeline:\n- &s {type: Filter, names: [pk", out);
    for (int i = 0; i < 2000; i++)
        fputs(",pk", out);
    for (int i = 0; i < 2000; i++)
        fputs(i ? "- *s\n" : "]}\n", out);
    fclose(out);
    assert_refused(import_at(text, 0), "too many entries");
    free(text);
}

static void assert_same_response(const struct channel *a, const struct channel *b)
{
    for (int i = 0; i <= 100; i++) {
        double hz = 20 * pow(1000, i / 100.0);
        double complex x = channel_response(a, hz).h, y = channel_response(b, hz).h;
        assert_at_most(to_db(cabs(x - y) / cabs(x)), -100);
    }
}

static const char *random_stage(uint64_t *seed, uint32_t kinds)
{
    double hz = random_log_between(seed, 5, 30000), ms = random_log_between(seed, 0.01, 3);
    const char *const stages[] = {
        text_of("allpass2 freq=%.3f q=%g count=%u", hz, random_log_between(seed, 0.05, 100),
                1 + random_below(seed, 3)),
        text_of("allpass1 freq=%g count=2", hz),
        text_of("pole radius=%g freq=%g", random_between(seed, 0, 0.999), hz),
        text_of("allpass1 freq=%g form=lead", hz),
        text_of("bridged-t time=%g", ms),
        text_of("pade time=%g order=%u", ms, 1 + random_below(seed, 16)),
        text_of("lattice r=600 l=%gmH c=1uF", 10 * ms),
        "general coeffs=\"1 -0.9 0.6 -0.2\" sign=-1",
        text_of("delay time=%g", 30 * ms),
        text_of("delay time=%usmp", random_below(seed, 300)),
    };
    return stages[random_below(seed, kinds)];
}

static void export_then_import_gives_the_same_response(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        uint32_t kinds, channels;
    } formats[] = { { "rew", 3, 1 }, { "minidsp", 8, 1 }, { "apo", 10, 3 }, { "camilladsp", 10, 3 } };
    static const double rates[] = { 44100, 48000, 96000, 192000 };
    uint64_t seed = 3;
    for (size_t trial = 0; trial < 160; trial++) {
        size_t f = trial % COUNT(formats);
        double rate_hz = rates[random_below(&seed, COUNT(rates))];
        struct rig rig = { 0 };
        for (uint32_t c = 0; c < formats[f].channels; c++) {
            struct channel *channel = rig_add_channel(&rig, text_of("c%u", c), NULL);
            for (uint32_t k = random_below(&seed, 5) + (c == 0); k > 0; k--)
                assert_ok(config_add_stage(channel, text_of("s%u", k), random_stage(&seed, formats[f].kinds),
                                           rate_hz, &checked_error));
            channel->keys[KEY_GAIN].number = f > 0 && c < 2 ? random_between(&seed, -20, 6) : 0;
            channel->keys[KEY_INVERT].number = f > 0 ? random_below(&seed, 2) : 0;
        }
        assert_ok(export_at(&rig, NULL, formats[f].name, rate_hz));
        assert_int_equal(text_count(report, "left out"), 0);
        assert_ok(import_at(exported, f == 1 ? rate_hz : 0));
        assert_int_equal(text_count(report, "left out"), 0);
        assert_int_equal(imported.n_channels, rig.n_channels);
        for (size_t c = 0; c < rig.n_channels; c++)
            assert_same_response(&rig.channels[c], &imported.channels[c]);
        rig_clear(&rig);
    }
}

static void a_phase_equaliser_of_many_sections_comes_back(void **state)
{
    (void)state;
    struct rig rig = rig_of("[channel a]\nstage s = phase-eq curve=\"100:0 2k:3 16k:8\"");
    assert_ok(export_at(&rig, NULL, "apo", 48000));
    assert_at_least(rig.channels[0].stages[0].design->n_sections, MAX_STAGES + 1);
    assert_ok(import_at(exported, 0));
    assert_at_most((double)imported.channels[0].n_stages, MAX_STAGES);
    assert_same_response(&rig.channels[0], &imported.channels[0]);
    rig_clear(&rig);
}

static void exports_are_in_each_tools_own_words(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        { "apo", "Channel: R\nPreamp: -20 dB\nCopy: R=-1*R\n# eq: allpass2\nFilter: ON AP Fc 85.1250 Hz Q "
                 "0.9\n# wait: delay\nDelay: 2.25 ms\n" },
        { "rew", "Filter  1: ON AP Fc 85.1250 Hz Q 0.9\n" },
        { "camilladsp", "type: Allpass\n      freq: 85.125\n      q: 0.9\n" },
        { "camilladsp",
          "channels: [1]\n    names:\n      - \"b.eq.1\"\n      - \"b.wait.2\"\n      - \"b.gain\"\n" },
        { "minidsp", "b2=1,\na1=1.98" },
        { "sox", "remix 1v1\nremix 2v-0.1 allpass 85.125 0.9q delay 108s\n" },
    };
    struct rig rig = rig_of("[channel a]\n[channel b]\ngain = -20\ninvert = yes\nstage eq = allpass2 "
                            "freq=85.125 q=0.9\nstage wait = delay time=2.25");
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_ok(export_at(&rig, NULL, cases[i][0], 48000));
        assert_contains(exported, cases[i][1]);
    }
    rig_clear(&rig);
}

static void what_is_not_exported_is_listed(void **state)
{
    (void)state;
    struct rig rig =
        rig_of("[channel a]\ngain = -1\ninvert = yes\nmute = yes\ntrack = b\nstage eq = allpass2 "
               "freq=85\nstage one = allpass1 freq=9\n"
               "stage wait = delay time=1\nstage fx = phaser\nstage off = allpass2 freq=9 bypass=yes\n"
               "[channel b]\nstage eq = allpass2 freq=99\n[channel c]\nsum = a\nstage fx = diffuser");
    static const char *const parts[] = { "a/gain", "a/invert", "a/mute", "a/track", "a/one",
                                         "a/wait", "a/fx",     "a/off",  "b",       "c/sum" };
    assert_ok(export_at(&rig, NULL, "rew", 48000));
    for (size_t i = 0; i < COUNT(parts); i++)
        assert_contains(report, text_of("left out: %s: ", parts[i]));
    assert_int_equal(text_count(exported, " AP "), 1);
    assert_ok(export_at(&rig, "b", "rew", 48000));
    assert_contains(exported, "Fc 99 Hz");
    assert_refused(export_at(&rig, "c", "apo", 48000), "nothing to export");
    assert_string_equal(exported, "");
    rig_clear(&rig);
}

static void the_commands_write_only_when_they_succeed(void **state)
{
    (void)state;
    const char *apdesign = built_program("apdesign"), *source = scratch_path("eq.txt"),
               *preset = scratch_path("eq.conf"), *output;
    file_put(source, "Filter: ON PK Fc 50 Hz Gain 3 dB Q 1\n");
    assert_int_equal(shell_run(&output, "%s import %s -o %s", apdesign, source, preset), 1);
    assert_contains(output, "nothing to import");
    assert_int_equal(shell_run(NULL, "test -e %s", preset), 1);
    file_put(source, "Filter: ON PK Fc 50 Hz Gain 3 dB Q 1\nFilter: ON AP Fc 85 Hz Q 0.9\n");
    assert_int_equal(shell_run(NULL, "%s import %s -o %s", apdesign, source, source), 1);
    assert_int_equal(shell_run(NULL, "%s import %s -o %s --names a,b", apdesign, source, preset), 1);
    assert_int_equal(shell_run(NULL, "%s import %s -o %s --names sub", apdesign, source, preset), 0);
    assert_contains(file_text(preset), "left out: Filter: ON PK");
    assert_int_equal(shell_run(&output, "%s export -c %s --to SoX", apdesign, preset), 0);
    assert_string_equal(output, "allpass 85 0.9q\n");
    assert_int_equal(
        shell_run(NULL, "%s export -c %s --to sox --channel top -o %s", apdesign, preset, source), 1);
    assert_contains(file_text(source), "ON PK");
    assert_int_equal(shell_run(NULL, "%s export -c %s --to sox >/dev/full", apdesign, preset), 1);
    assert_int_equal(shell_run(&output, "%s export -c %s --to camilla", apdesign, preset), 2);
    assert_contains(output, "did you mean \"camilladsp\"");
    file_put(source, "Channel: R\nDelay: 1 ms\n");
    assert_int_equal(shell_run(&output, "%s import %s -o %s", apdesign, source, preset), 0);
    assert_contains(output, "removes the stages of left");
    assert_null(strstr(output, "stages of right"));
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(apo_numbers_follow_apos_rules),
        cmocka_unit_test(a_bandwidth_is_the_cookbooks),
        cmocka_unit_test(apo_channels_keep_their_places),
        cmocka_unit_test(what_is_not_imported_is_listed),
        cmocka_unit_test(minidsp_negates_the_feedback),
        cmocka_unit_test(a_narrow_low_band_is_not_taken_for_an_allpass),
        cmocka_unit_test(camilladsp_follows_the_pipeline),
        cmocka_unit_test(a_camilladsp_mixer_hands_chains_on),
        cmocka_unit_test(bad_files_are_refused_with_line_and_cause),
        cmocka_unit_test(aliases_cannot_multiply_the_work),
        cmocka_unit_test(export_then_import_gives_the_same_response),
        cmocka_unit_test(a_phase_equaliser_of_many_sections_comes_back),
        cmocka_unit_test(exports_are_in_each_tools_own_words),
        cmocka_unit_test(what_is_not_exported_is_listed),
        cmocka_unit_test(the_commands_write_only_when_they_succeed),
    };
    return cmocka_run_group_tests(tests, NULL, forget);
}
