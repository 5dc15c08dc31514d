/* A proof that the audio callback neither allocates, locks nor makes a system call, while the rig is edited.
 *
 * The live rig runs in this process, on a real server. This program stands in for the call that registers the
 * callback, and so wraps it. Inside, the allocator and the locks count their calls, and the kernel's syscall
 * user dispatch turns any system call into a signal. A sanitizer does all three itself, so under one the
 * edits run for its sake, and nothing is counted. */
#include "daemon/capture.h"
#include "daemon/rt.h"
#include "dsp/random.h"
#include "tests/support/live/inside.h"
#include "tests/support/live/take.h"

#include <dlfcn.h>
#include <jack/jack.h>
#include <pthread.h>
#include <signal.h>
#include <sys/prctl.h>
#include <unistd.h>

static _Thread_local volatile char inside; /* Also the kernel's switch: 1 is SYSCALL_DISPATCH_FILTER_BLOCK. */
static atomic_long n_allocations, n_locks, n_system_calls, n_callbacks;
static atomic_bool sees_system_calls;

#if !SANITIZED
/* NOLINTBEGIN: these take the place of the C library's. */
#define COUNTED(counter, type, name, parameters, arguments)                                                  \
    type name parameters                                                                                     \
    {                                                                                                        \
        static type(*real) parameters;                                                                       \
        if (inside)                                                                                          \
            counter++;                                                                                       \
        if (!real)                                                                                           \
            real = dlsym(RTLD_NEXT, #name);                                                                  \
        return real arguments;                                                                               \
    }

/* clang-format off */
COUNTED(n_allocations, void *, malloc, (size_t n), (n))
COUNTED(n_allocations, void *, calloc, (size_t n, size_t size), (n, size))
COUNTED(n_allocations, void *, realloc, (void *p, size_t n), (p, n))
COUNTED(n_allocations, void *, aligned_alloc, (size_t align, size_t n), (align, n))
COUNTED(n_allocations, int, posix_memalign, (void **p, size_t align, size_t n), (p, align, n))
COUNTED(n_allocations, void, free, (void *p), (p))
COUNTED(n_locks, int, pthread_mutex_lock, (pthread_mutex_t *m), (m))
COUNTED(n_locks, int, pthread_mutex_trylock, (pthread_mutex_t *m), (m))
COUNTED(n_locks, int, pthread_rwlock_rdlock, (pthread_rwlock_t *l), (l))
COUNTED(n_locks, int, pthread_rwlock_wrlock, (pthread_rwlock_t *l), (l))
COUNTED(n_locks, int, pthread_spin_lock, (pthread_spinlock_t *l), (l))
/* clang-format on */
/* NOLINTEND */
#endif

static void on_system_call(int number)
{
    (void)number;
    inside = 0; /* Returning from here is a system call too. */
    n_system_calls++;
}

static void watch_this_thread(void)
{
    static _Thread_local bool watched;
    if (watched || SANITIZED)
        return;
    watched = true;
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGSYS);
    pthread_sigmask(SIG_UNBLOCK, &set, NULL);
    signal(SIGSYS, on_system_call);
    sees_system_calls = prctl(PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_ON, 0, 0, &inside) == 0;
}

#if !SANITIZED
static int watched_callback(jack_nframes_t frames, void *arg)
{
    watch_this_thread();
    inside = 1;
    const int result = rt_process(frames, arg);
    inside = 0;
    n_callbacks++;
    return result;
}

int jack_set_process_callback(jack_client_t *client, JackProcessCallback process_callback, void *arg)
{
    int (*real)(jack_client_t *, JackProcessCallback, void *) = dlsym(RTLD_NEXT, __func__);
    return real(client, process_callback == rt_process ? watched_callback : process_callback, arg);
}
#endif

static void the_traps_catch_what_they_are_set_for(void **state)
{
    (void)state;
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    watch_this_thread();
    if (!sees_system_calls)
        skip();
    free(strdup("so that the heap has room"));
    inside = 1;
    void *volatile block = malloc(1);
    free(block);
    pthread_mutex_lock(&lock);
    getppid();
    inside = 0;
    pthread_mutex_unlock(&lock);
    assert_int_equal(atomic_exchange(&n_allocations, 0), 2);
    assert_int_equal(atomic_exchange(&n_locks, 0), 1);
    assert_int_equal(atomic_exchange(&n_system_calls, 0), 1);
}

#define A                                                                                                    \
    "[daemon]\nglide = 10\n[channel a]\ninput = player:out_0\noutput = recorder:in_0\nstage eq = allpass2 "  \
    "freq=100\n"
#define B "[channel b]\ninput = player:out_1, player:out_2\ntrack = a\nstage d = delay time=3\n"

static void edit_at_random(struct live *live, uint64_t *seed, size_t round)
{
    static const char *const stages[] = {
        "allpass1 freq=300",    "allpass2 freq=50 q=9 count=5", "delay time=2.345",
        "phaser shape=cv cv=b", "phaser feedback=0.7",          "diffuser",
        "rotate angle=30",      "pulse time=2 g=0.5 angle=40",  "phase-eq curve=\"500:0.5 2000:0\"",
    };
    struct error err;
    struct edit *e = edit_begin(live, NULL);
    edit_remove_stage(e, live_rig(live)->channels, "extra", NULL);
    inside_add(e, "a", "extra", stages[round % COUNT(stages)]);
    inside_set(e, "a/eq/freq", text_of("%g", random_log_between(seed, 20, 20000)));
    inside_set(e, "b/d/time", text_of("%.4f", random_between(seed, 0, 20)));
    inside_set(e, (const char *[]){ "a/mute", "a/invert", "a/bypass", "a/eq/bypass" }[round % 4],
               round % 8 < 4 ? "yes" : "no");
    require(edit_commit(e, &err) != EDIT_REFUSED, "%s", err.text);
    live_set_tracking(live, live_rig(live)->channels, (struct tracking){ random_between(seed, 0, 5) });
}

static void the_callback_never_allocates_locks_or_calls_the_system(void **state)
{
    (void)state;
    struct error err;
    uint64_t seed = 1;
    struct server *jack = server_start(48000, 128);
    struct probe *p = take_open_probe();
    struct live *live = inside_start(A B);
    inside_connect();
    take_begin_tone(p, 48000, 200);
    for (size_t round = 0; round < 36; round++) {
        struct capture *c =
            capture_open(live, &(struct tap){ live_rig(live)->channels, round % 2 }, 1, 1, &err);
        require(c, "%s", err.text);
        if (round % 5 == 4)
            require(inside_reload(round % 2 ? A B : A B "[channel mix]\nsum = a, b\n", &err), "%s", err.text);
        if (round == 18)
            server_set_period(jack, 1024);
        edit_at_random(live, &seed, round);
        const size_t until = probe_position(p) + 3 * (size_t)jack->period;
        wait_until(inside_turn() && probe_position(p) >= until);
        if (round < 18)
            inside_settle();
        capture_close(c);
    }
    inside_settle();
    assert_true(SANITIZED || n_callbacks > 100);
    assert_int_equal(n_allocations, 0);
    assert_int_equal(n_locks, 0);
    assert_int_equal(n_system_calls, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_traps_catch_what_they_are_set_for),
        cmocka_unit_test_teardown(the_callback_never_allocates_locks_or_calls_the_system, inside_teardown),
    };
    live_test_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
