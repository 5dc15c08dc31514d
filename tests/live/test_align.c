/* Alignment and tracking in the running daemon, judged by what comes out of JACK. The tracker's deadlines are
 * tested in tests/dsp, where no other load can stretch them. */
#include "dsp/fft.h"
#include "tests/support/controller.h"
#include "tests/support/programme.h"

#include <cJSON.h>
#include <complex.h>

/* The loop is far longer than the search, and plays for as long as a test needs. */
enum { RATE_HZ = 48000, LOOP = 5 * RATE_HZ, MOST = 120 * RATE_HZ, GLANCE = RATE_HZ / 4, N_FEEDS = 3 };

/* The noise of one feed is 40 dB down; 3 degrees would be 26 dB down. */
static const double ALIGNED_DB = -33;

static struct {
    float *feeds[N_FEEDS], *heard[2];
    struct daemon *daemon;
    struct probe *probe;
} show;

static void make_feeds(const struct damage *damages)
{
    float *twice = calloc(2L * LOOP, sizeof *twice);
    show.feeds[0] = programme_make(PROGRAMME_BAND, 5, LOOP, RATE_HZ);
    for (int i = 0; i < 1000; i++) {
        float fade = (float)pow(sin(M_PI * i / 2000), 2);
        show.feeds[0][i] *= fade;
        show.feeds[0][LOOP - 1 - i] *= fade;
    }
    for (int i = 0; i < 2 * LOOP; i++)
        twice[i] = show.feeds[0][i % LOOP];
    for (size_t k = 1; k < N_FEEDS; k++) {
        show.feeds[k] = damage_apply(&damages[k - 1], twice, 2L * LOOP, RATE_HZ, k);
        memmove(show.feeds[k], show.feeds[k] + LOOP, LOOP * sizeof(float));
    }
    free(twice);
}

/* a gets the programme, and b the first damaged feed. player:out_2 has the second. */
static void start(const char *config, struct damage first, struct damage second)
{
    make_feeds((struct damage[]){ first, second });
    server_start(RATE_HZ, 1024);
    show.daemon = daemon_start(config);
    daemon_settle(show.daemon);
    show.probe = probe_open(N_FEEDS, 2);
    for (size_t k = 0; k < 2; k++) {
        show.heard[k] = calloc(MOST, sizeof(float));
        probe_wire(show.probe, k, k ? "b" : "a");
    }
    probe_start_loop(show.probe, (const float *const *)show.feeds, LOOP, show.heard, MOST);
}

static int teardown(void **state)
{
    int status = controller_teardown(state);
    for (size_t k = 0; k < N_FEEDS; k++)
        free(show.feeds[k]);
    free(show.heard[0]);
    free(show.heard[1]);
    memset(&show, 0, sizeof show);
    return status;
}

static double mismatch_now(void)
{
    size_t first = probe_position(show.probe);
    probe_wait_frames(show.probe, GLANCE);
    return mismatch_db(show.heard[0], show.heard[1], first, first + GLANCE);
}

/* A change has still to pass through the delays that follow it. */
static double settled_mismatch(void)
{
    daemon_settle(show.daemon);
    probe_wait_frames(show.probe, GLANCE);
    return mismatch_now();
}

static double meter_number(const char *line)
{
    const char *at = strstr(apctl_ok(show.daemon, "meter"), line);
    return at ? strtod(at + strlen(line), NULL) : NAN;
}

static void assert_report_shows_the_gain(void)
{
    struct controller *c = controller_open(show.daemon->port);
    controller_send(c, "/align/report", "");
    cJSON *json = cJSON_Parse(controller_await(c, "/reply")->texts[1]);
    assert_true(cJSON_IsFalse(cJSON_GetObjectItem(json, "applied")));
    assert_at_least(cJSON_GetNumberValue(cJSON_GetObjectItem(cJSON_GetObjectItem(json, "before"), "degrees")),
                    60);
    assert_at_most(cJSON_GetNumberValue(cJSON_GetObjectItem(cJSON_GetObjectItem(json, "after"), "degrees")),
                   1);
    assert_at_least(cJSON_GetArraySize(cJSON_GetObjectItem(json, "hz")), 50);
    assert_int_equal(cJSON_GetArraySize(cJSON_GetObjectItem(json, "after_degrees")),
                     cJSON_GetArraySize(cJSON_GetObjectItem(json, "hz")));
    cJSON_Delete(json);
}

static void align_matches_the_outputs_and_leaves_the_users_stages(void **state)
{
    (void)state;
    start("[channel a]\nstage mine = allpass1 freq=900\n[channel b]\nstage wait = delay time=30\n",
          (struct damage){ 5000.37, true, 1, { { 200, 1.5 } } }, (struct damage){ 0 });
    char *before = strdup(apctl_ok(show.daemon, "dump"));
    assert_contains(apctl_ok(show.daemon, "align a b --time 1.5s --dry-run"), "dry run");
    assert_string_equal(apctl_ok(show.daemon, "dump"), before);
    free(before);
    assert_report_shows_the_gain();

    assert_contains(apctl_ok(show.daemon, "align a b --time 2"), "invert b");
    assert_at_most(settled_mismatch(), ALIGNED_DB);
    assert_near(strtod(apctl_ok(show.daemon, "get a/align_delay/time"), NULL), 30 + 5000.37 / 48, 0.002);
    wait_until(meter_number("correlation a b ") > 0.98);

    /* Now b is the early one, and needs no section of its own. */
    apctl_ok(show.daemon, "set a/mine/bypass 1 b/wait/time 0");
    apctl_ok(show.daemon, "add a/long delay time=200");
    assert_contains(apctl_ok(show.daemon, "align a b --time 1.5s"), "polarity          unchanged");
    assert_at_most(settled_mismatch(), ALIGNED_DB);
    assert_int_equal(apctl(show.daemon, NULL, "get a/align_delay/time"), 1);
    assert_int_equal(apctl(show.daemon, NULL, "get b/align_1/freq"), 1);
    assert_near(strtod(apctl_ok(show.daemon, "get a/mine/freq"), NULL), 900, 0);
}

static void assert_refused(const char *arguments, const char *reason)
{
    const char *output;
    assert_int_equal(apctl(show.daemon, &output, "align %s", arguments), 1);
    assert_contains(output, reason);
}

static void a_refusal_leaves_the_rig_as_it_was(void **state)
{
    (void)state;
    start("[channel a]\n[channel b]\nstage align_1 = allpass1 freq=50\n[channel quiet]\n[channel mix]\nsum = "
          "a, b\n"
          "[channel off]\nbypass = yes\n[channel follower]\ntrack = quiet2\n[channel quiet2]\n",
          (struct damage){ .delay = 0.9 * RATE_HZ }, (struct damage){ 0 });
    char *before = strdup(apctl_ok(show.daemon, "dump"));
    assert_refused("a b --time 1s", "unrelated");
    assert_refused("b quiet --time 0.5s", "the input of quiet is silent");
    assert_refused("a a", "two different channels");
    assert_refused("a nobody", "nobody");
    assert_refused("a mix", "mix is fed by a");
    assert_refused("a off", "off is bypassed");
    assert_refused("a follower", "tracked with another channel");
    assert_refused("a b --time 100s", "use 0.5 to 60 s");
    assert_string_equal(apctl_ok(show.daemon, "dump"), before);
    free(before);

    struct controller *c = controller_open(show.daemon->port);
    controller_send(c, "/align", "sss", "a", "b", "50 s");
    controller_ask(c, "/ch/a/gain");
    assert_refused("a b", "being aligned");
    assert_int_equal(daemon_stop(show.daemon), 0);
    assert_contains(controller_await(c, "/error")->texts[1], "stopping");
}

/* The loudest line above the programme's top, where only a click can put one. */
static double click_db(const float *x, size_t first, size_t end)
{
    enum { SIZE = 512 };
    struct fft *fft = fft_new(SIZE);
    float frame[SIZE], most = 0;
    float complex bins[SIZE / 2 + 1];
    for (; first + SIZE <= end; first += SIZE / 2) {
        for (size_t i = 0; i < SIZE; i++)
            frame[i] = x[first + i] * (float)pow(sin(M_PI * (double)i / SIZE), 4);
        fft_forward(fft, frame, bins);
        for (size_t k = SIZE * 45 / 100; k < SIZE / 2; k++)
            most = fmaxf(most, cabsf(bins[k]));
    }
    fft_free(fft);
    return to_db(most); /* Unscaled: a step of height h reads h / 2. */
}

static void track_follows_a_jump_without_a_click_and_saves_nothing(void **state)
{
    (void)state;
    start("[channel a]\n[channel b]\ntrack = a\nstage wait = delay time=2\n",
          (struct damage){ .delay = 9600.5 }, (struct damage){ 333.25, true });
    char *before = strdup(apctl_ok(show.daemon, "dump"));
    wait_until(mismatch_now() < ALIGNED_DB);
    assert_near(meter_number("track b "), 9600.5 / 48, 0.003);

    size_t jump = probe_position(show.probe);
    probe_disconnect(show.probe, "player:out_1", "allpassd:b_in");
    probe_connect(show.probe, "player:out_2", "allpassd:b_in");
    wait_until(mismatch_now() < ALIGNED_DB);
    assert_near(meter_number("track b "), 333.25 / 48, 0.003);
    assert_at_most(click_db(show.heard[0], jump, probe_position(show.probe)), -100);
    assert_string_equal(apctl_ok(show.daemon, "dump"), before);
    free(before);

    apctl_ok(show.daemon, "set b/wait/time 0 a/invert 1");
    assert_at_most(settled_mismatch(), ALIGNED_DB);

    apctl_ok(show.daemon, "set b/track ''");
    assert_at_least(settled_mismatch(), -6);
}

static void align_adds_only_sections_to_a_tracked_pair(void **state)
{
    (void)state;
    start("[channel a]\n[channel b]\ntrack = a\n", (struct damage){ 700.6, false, 1, { { 2000, 0.8 } } },
          (struct damage){ 0 });
    assert_contains(apctl_ok(show.daemon, "align a b --time 2s"), "left to tracking");
    wait_until(mismatch_now() < ALIGNED_DB);
    assert_null(strstr(apctl_ok(show.daemon, "dump"), "align_delay"));
}

int main(void)
{
    live_test_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(align_matches_the_outputs_and_leaves_the_users_stages, teardown),
        cmocka_unit_test_teardown(a_refusal_leaves_the_rig_as_it_was, teardown),
        cmocka_unit_test_teardown(track_follows_a_jump_without_a_click_and_saves_nothing, teardown),
        cmocka_unit_test_teardown(align_adds_only_sections_to_a_tracked_pair, teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
