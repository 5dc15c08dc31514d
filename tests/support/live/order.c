/* JACK runs its clients in turn through futexes, which ThreadSanitizer cannot see, so to it two clients in
 * one process race for their buffers. This stands in for the call that registers a callback, and makes that
 * order visible. It orders audio threads with each other, and with nothing else. */
#include <dlfcn.h>
#include <jack/jack.h>
#include <stdatomic.h>

#ifdef __SANITIZE_THREAD__
enum { MAX_CLIENTS = 1024 };

struct callback {
    JackProcessCallback run;
    void *arg;
};

static int run_in_turn(jack_nframes_t frames, void *arg)
{
    static atomic_uint turns;
    const struct callback *c = arg;
    turns++;
    const int result = c->run(frames, c->arg);
    turns++;
    return result;
}

int jack_set_process_callback(jack_client_t *client, JackProcessCallback process_callback, void *arg)
{
    static struct callback callbacks[MAX_CLIENTS];
    static atomic_uint n;
    int (*real)(jack_client_t *, JackProcessCallback, void *) = dlsym(RTLD_NEXT, __func__);
    struct callback *c = &callbacks[n++ % MAX_CLIENTS];
    *c = (struct callback){ process_callback, arg };
    return real(client, run_in_turn, c);
}
#endif
