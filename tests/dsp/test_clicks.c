/* What the audience hears while a rig changes under a 200 Hz tone at -6 dBFS: no click, no swell, no hole. */
#include "dsp/random.h"
#include "tests/support/check.h"
#include "tests/support/playback.h"
#include "tests/support/random_rig.h"

enum { RATE = 48000, MS = RATE / 1000, CYCLE = RATE / 200, BEFORE = 500 * MS, AFTER = 900 * MS };

#define ONE(stage) "[channel c0]\nstage s = " stage "\n"
#define NONE "[channel c0]\n"

struct heard {
    double click_db; /* The peak above 4 kHz. */
    double swell_db; /* The peak, over the louder of before and after. */
    double dip_db;   /* The quietest cycle, under the quieter of the two. */
    double hole_ms;  /* The longest stretch that is 20 dB under it. */
};

static struct heard judge(const float *y, size_t frames)
{
    const double before = signal_peak(y + BEFORE - 10 * CYCLE, 10 * CYCLE);
    const double after = signal_peak(y + frames - 10 * CYCLE, 10 * CYCLE), quieter = fmin(before, after);
    double lowest = INFINITY, hole = 0, stretch = 0;
    for (size_t n = BEFORE; n + CYCLE <= frames; n += CYCLE) {
        const double level = signal_peak(y + n, CYCLE);
        lowest = fmin(lowest, level);
        stretch = level < 0.1 * quieter ? stretch + (double)CYCLE / MS : 0;
        hole = fmax(hole, stretch);
    }
    return (struct heard){ peak_above_4k_db(y + BEFORE - 8 * MS, frames - BEFORE + 8 * MS, RATE),
                           to_db(signal_peak(y + BEFORE, frames - BEFORE) / fmax(before, after)),
                           to_db(lowest / quieter), hole };
}

/* Makes the changes `apart` frames from one another, with the tone at this phase. */
static struct heard listen_to(const char *rig, const char *const *changes, size_t n, size_t apart,
                              double phase)
{
    const size_t frames = BEFORE + n * apart + AFTER;
    float *x = signal_tone(frames, 1.0 / CYCLE, phase, 0.5), *y = signal_silence(frames);
    struct playback *p = playback_start(rig, RATE, NULL);
    playback_run(p, x, y, 0, BEFORE, 256);
    for (size_t i = 0, at = BEFORE; i < n; i++, at += apart) {
        playback_change(p, changes[i]);
        playback_run(p, x + at, y + at, 0, i + 1 < n ? apart : frames - at, 256);
    }
    const struct heard h = judge(y, frames);
    playback_stop(p);
    free(x);
    free(y);
    return h;
}

static struct heard worst = { -INFINITY, -INFINITY };

static void assert_smooth(struct heard h, const char *rig, const char *change)
{
    require(h.click_db <= -100 && h.swell_db <= 3 && h.hole_ms <= 15,
            "click %.1f dBFS, swell %.2f dB, hole %.0f ms:\n%s-> %s", h.click_db, h.swell_db, h.hole_ms, rig,
            change);
    worst.click_db = fmax(worst.click_db, h.click_db);
    worst.swell_db = fmax(worst.swell_db, h.swell_db);
    worst.hole_ms = fmax(worst.hole_ms, h.hole_ms);
}

/* Each s is a crossfade of its own, which passes through silence at 200 Hz. */
#define APART(n) "stage s" #n " = allpass2 freq=200\nstage t" #n " = allpass1 freq=5k\n"

static const char *const jumps[][2] = {
    { NONE APART(1) APART(2) APART(3) APART(4) APART(5) APART(6),
      "c0/s1/bypass=1 c0/s2/bypass=1 c0/s3/bypass=1 c0/s4/bypass=1 c0/s5/bypass=1 c0/s6/bypass=1" },
    { NONE, "c0/gain=-60" },
    { NONE, "c0/gain=24" },
    { NONE, "c0/invert=yes" },
    { NONE, "c0/mute=yes" },
    { NONE "mute = yes\n", "c0/mute=no" },
    { ONE("allpass2 freq=100"), "c0/s/freq=2000" },
    { ONE("allpass2 freq=2000"), "c0/s/freq=20" },
    { ONE("allpass2 freq=2000 q=10"), "c0/s/freq=20" },
    { ONE("allpass2 freq=20 q=10"), "c0/s/freq=20000" },
    { ONE("allpass2 freq=200 q=10"), "c0/s/freq=5000" },
    { ONE("allpass2 freq=1000 q=100"), "c0/s/freq=5000" },
    { ONE("allpass2 freq=5000 q=30"), "c0/s/freq=205" },
    { ONE("allpass2 freq=200 q=10"), "c0/s/q=0.05" },
    { ONE("allpass2 freq=210 q=0.2"), "c0/s/q=30" },
    { ONE("allpass2 freq=200 q=2"), "c0/s/count=16" },
    { ONE("allpass2 freq=150 count=32"), "c0/s/freq=400" },
    { ONE("allpass2 freq=200"), "c0/s/bypass=yes" },
    { ONE("allpass2 freq=200 bypass=yes"), "c0/s/bypass=no" },
    { ONE("allpass1 freq=20000"), "c0/s/freq=1" },
    { ONE("allpass1 freq=200"), "c0/s/form=lead" },
    { ONE("delay time=1"), "c0/s/time=3.5" },
    { ONE("delay time=0"), "c0/s/time=0.05smp" },
    { ONE("delay time=0.5smp"), "c0/s/time=1.1smp" },
    { ONE("delay time=100.37smp"), "c0/s/time=0" },
    { ONE("delay time=1"), "c0/s/time=451.3" },
    { ONE("delay time=1"), "c0/s/time=601.3" },
    { ONE("delay time=101 max=200"), "c0/s/max=2000" },
    { ONE("delay time=201.3 bypass=yes"), "c0/s/bypass=no" },
    { ONE("schroeder time=1 g=0.5"), "c0/s/time=3.5" },
    { ONE("schroeder time=5 g=0.9"), "c0/s/g=-0.9" },
    { ONE("schroeder time=10.1 g=0.6"), "c0/s/g=0.68" },
    { ONE("schroeder time=3 g=0"), "c0/s/time=151" },
    { ONE("pulse time=7 g=0.7 angle=30"), "c0/s/angle=100" },
    { ONE("diffuser"), "c0/s/seed=2" },
    { ONE("diffuser"), "c0/s/size=100" },
    { ONE("diffuser"), "c0/s/g=0.8" },
    { ONE("diffuser"), "c0/s/mix=0.2" },
    { ONE("rotate angle=0"), "c0/s/angle=180" },
    { ONE("pade time=1 order=2"), "c0/s/order=16" },
    { ONE("bridged-t time=0.3"), "c0/s/time=3.7" },
    { ONE("phaser shape=manual position=0"), "c0/s/position=1" },
    { ONE("phaser shape=manual stages=12 low=50 feedback=0.9"), "c0/s/position=0.1" },
    { ONE("phaser shape=manual"), "c0/s/stages=24" },
    { ONE("phaser shape=manual"), "c0/s/feedback=-0.9" },
    { ONE("phaser shape=manual"), "c0/s/mix=1" },
    { ONE("phaser mix=1 rate=0.5"), "c0/s/rate=3" },
    { ONE("phaser mix=1"), "c0/s/phase=180" },
    { ONE("phaser mix=1"), "c0/s/shape=manual" },
    { NONE, ONE("delay time=302.5") },
    { NONE, ONE("diffuser size=120") },
    { NONE, ONE("allpass2 freq=200 q=3 count=8") },
    { ONE("delay time=302.5"), NONE },
    { ONE("allpass2 freq=200") "stage d = delay time=52.5\nstage e = diffuser\n", "c0/bypass=yes" },
    { ONE("allpass2 freq=200") "stage d = delay time=52.5\nstage e = diffuser\nbypass = yes\n",
      "c0/bypass=no" },
    { ONE("allpass2 freq=200") "stage d = delay time=52.5\n",
      NONE "stage d = delay time=52.5\nstage s = allpass2 freq=200\n" },
};

static void no_jump_is_heard_as_more_than_its_change(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(jumps); i++)
        for (int phase = 0; phase < 3; phase++)
            assert_smooth(listen_to(jumps[i][0], &jumps[i][1], 1, 0, phase * M_PI / 3), jumps[i][0],
                          jumps[i][1]);
}

static void a_dragged_fader_is_smooth(void **state)
{
    (void)state;
    static const struct {
        const char *rig, *path;
        double from, to;
    } drags[] = {
        { NONE, "c0/gain", -0.1, -40 },
        { ONE("allpass2 freq=20"), "c0/s/freq", 20, 20000 },
        { ONE("allpass2 freq=2000 q=10"), "c0/s/freq", 2000, 20 },
        { ONE("allpass2 freq=170 q=30"), "c0/s/freq", 170, 240 },
        { ONE("allpass2 freq=1000 q=2 count=8"), "c0/s/freq", 1000, 100 },
        { ONE("allpass2 freq=220 q=10"), "c0/s/q", 10, 0.2 },
        { ONE("allpass1 freq=5000 count=4"), "c0/s/freq", 5000, 20 },
        { ONE("delay time=0.01"), "c0/s/time", 0.01, 40 },
        { ONE("schroeder time=5 g=0.1"), "c0/s/g", 0.1, 0.9 },
        { ONE("diffuser size=10"), "c0/s/size", 10, 60 },
        { ONE("diffuser g=0.3"), "c0/s/g", 0.3, 0.8 },
        { ONE("rotate angle=1"), "c0/s/angle", 1, 350 },
        { ONE("phaser shape=manual mix=1 stages=12 position=1"), "c0/s/position", 1, 0.01 },
        { ONE("phaser mix=1 rate=0.1"), "c0/s/rate", 0.1, 5 },
    };
    enum { MOVES = 60 };
    static const size_t apart[] = { 67, 803 }; /* A flood, and a tablet's 60 a second. */
    for (size_t i = 0; i < COUNT(drags); i++) {
        char text[MOVES][64];
        const char *changes[MOVES];
        for (int k = 0; k < MOVES; k++) {
            snprintf(text[k], sizeof text[k], "%s=%f", drags[i].path,
                     drags[i].from * pow(drags[i].to / drags[i].from, (k + 1.0) / MOVES));
            changes[k] = text[k];
        }
        for (size_t k = 0; k < COUNT(apart); k++)
            assert_smooth(listen_to(drags[i].rig, changes, MOVES, apart[k], (double)(i + k)), drags[i].rig,
                          text[0]);
    }
}

static void a_small_move_keeps_the_level(void **state)
{
    (void)state;
    static const char *const moves[][2] = {
        { ONE("allpass2 freq=150"), "c0/s/freq=300" },
        { ONE("allpass2 freq=100"), "c0/s/freq=2000" },
        { ONE("allpass2 freq=180 q=3"), "c0/s/freq=220" },
        { ONE("allpass2 freq=195 q=10"), "c0/s/freq=205" },
        { ONE("allpass2 freq=200 count=8"), "c0/s/freq=240" },
        { ONE("allpass2 freq=250 q=0.5"), "c0/s/q=3" },
        { ONE("allpass1 freq=400 count=6"), "c0/s/freq=200" },
        { ONE("phaser shape=manual mix=1 stages=12 position=0"), "c0/s/position=0.1" },
        { ONE("rotate angle=-90"), "c0/s/angle=80" },
    };
    for (size_t i = 0; i < COUNT(moves); i++) {
        const struct heard h = listen_to(moves[i][0], &moves[i][1], 1, 0, (double)i);
        assert_smooth(h, moves[i][0], moves[i][1]);
        require(h.dip_db >= -1.5, "a dip of %.2f dB:\n%s-> %s", h.dip_db, moves[i][0], moves[i][1]);
    }
}

/* A chain that keeps the level, so that any swell or hole is the change's. */
static char *random_preset(uint64_t *seed)
{
    for (;;) {
        char *rig = random_rig(seed, 1, 6, RANGE_USUAL);
        if (!strstr(rig, "phaser") && !strstr(rig, "mix=0"))
            return rig;
        free(rig);
    }
}

static void random_presets_follow_one_another_smoothly(void **state)
{
    (void)state;
    for (uint64_t i = 0; i < random_seeds(40); i++) {
        uint64_t seed = i;
        char *a = random_preset(&seed), *b = random_preset(&seed);
        const char *alternating[] = { b, a, b, a, b, a, b };
        assert_smooth(listen_to(a, alternating, 1, 0, (double)i), a, b);
        struct heard h = listen_to(a, alternating, COUNT(alternating), 50 * MS - i % 2 * 31 * MS, (double)i);
        h.hole_ms = 0; /* A polarity that is turned back halfway lingers near silence. */
        assert_smooth(h, a, b);
        free(a);
        free(b);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_jump_is_heard_as_more_than_its_change),
        cmocka_unit_test(a_dragged_fader_is_smooth),
        cmocka_unit_test(a_small_move_keeps_the_level),
        cmocka_unit_test(random_presets_follow_one_another_smoothly),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    printf("worst: click %.1f dBFS, swell %.2f dB, hole %.0f ms\n", worst.click_db, worst.swell_db,
           worst.hole_ms);
    return failed;
}
