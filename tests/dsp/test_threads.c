/* The ring and the engine between two real threads. Under ThreadSanitizer these also prove the absence of
 * races. */
#include "dsp/random.h"
#include "dsp/ring.h"
#include "tests/support/check.h"
#include "tests/support/playback.h"
#include "tests/support/random_rig.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { MESSAGES = 20000, RATE = 48000, PERIOD = 64, CHANNELS = 11 };

static void a_ring_takes_a_write_whole_or_not_at_all(void **state)
{
    (void)state;
    struct ring *r = ring_new(8);
    char got[8] = { 0 };
    assert_true(ring_write(r, "abcde", 5));
    assert_false(ring_write(r, "fghi", 4));
    assert_false(ring_read(r, got, 6));
    assert_true(ring_read(r, got, 3));
    assert_true(ring_write(r, "fghijk", 6));
    assert_int_equal(ring_room(r), 0);
    assert_true(ring_read(r, got, 8));
    assert_memory_equal(got, "defghijk", 8);
    ring_free(r);
}

static void *write_messages(void *ring)
{
    for (uint32_t i = 0; i < MESSAGES; i++)
        while (!ring_write(ring, (uint32_t[]){ i, ~i, 3 * i }, sizeof(uint32_t[3])))
            sched_yield();
    return NULL;
}

static void a_ring_delivers_everything_in_order(void **state)
{
    (void)state;
    struct ring *r = ring_new(1024);
    pthread_t writer;
    assert_int_equal(pthread_create(&writer, NULL, write_messages, r), 0);
    size_t wrong = 0;
    for (uint32_t i = 0, got[3]; i < MESSAGES; i++) {
        while (!ring_read(r, got, sizeof got))
            sched_yield();
        wrong += got[0] != i || got[1] != ~i || got[2] != 3 * i;
    }
    pthread_join(writer, NULL);
    assert_int_equal(wrong, 0);
    ring_free(r);
}

struct audio {
    struct engine *engine;
    atomic_bool stop;
    bool all_finite;
    float in[PERIOD], out[CHANNELS][PERIOD];
};

static void run_period(struct audio *a)
{
    const float *in[CHANNELS];
    float *out[CHANNELS];
    for (int c = 0; c < CHANNELS; c++) {
        in[c] = a->in;
        out[c] = a->out[c];
    }
    engine_run(a->engine, in, out, CHANNELS, PERIOD);
    for (int c = 0; c < CHANNELS; c++)
        a->all_finite &= isfinite(signal_peak(out[c], PERIOD)) != 0;
}

static void *run_audio(void *context)
{
    struct audio *a = context;
    while (!a->stop) {
        run_period(a);
        sched_yield();
    }
    return NULL;
}

static void rigs_are_handed_over_while_the_audio_runs(void **state)
{
    (void)state;
    struct playback *p = playback_start("[channel c0]\n", RATE, NULL);
    struct audio a = { .engine = p->engine, .all_finite = true };
    uint64_t seed = 1;
    for (int n = 0; n < PERIOD; n++)
        a.in[n] = (float)random_between(&seed, -0.5, 0.5);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, run_audio, &a), 0);
    for (int i = 0; i < 60; i++) {
        char *rig = random_rig(&seed, 1 + random_below(&seed, CHANNELS), 4, RANGE_USUAL);
        playback_change(p, rig);
        free(rig);
        for (uint64_t until = engine_frames(a.engine) + random_below(&seed, 2000);
             engine_poll(a.engine) && engine_frames(a.engine) < until; sched_yield())
            engine_read_meter(a.engine, 0);
    }
    playback_change(p, "[channel c0]\ngain = -20\n");
    while (engine_poll(a.engine))
        sched_yield();
    a.stop = true;
    pthread_join(thread, NULL);
    run_period(&a);
    assert_true(a.all_finite);
    for (int n = 0; n < PERIOD; n++)
        assert_near(a.out[0][n], 0.1 * a.in[n], 1e-7);
    for (size_t c = 1; c < CHANNELS; c++)
        assert_true(signal_peak(a.out[c], PERIOD) == 0 && !engine_slot_in_use(a.engine, c));
    playback_stop(p);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_ring_takes_a_write_whole_or_not_at_all),
        cmocka_unit_test(a_ring_delivers_everything_in_order),
        cmocka_unit_test(rigs_are_handed_over_while_the_audio_runs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
