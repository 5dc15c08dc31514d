/* Our runners: the daemon's whole audio callback, once for each instruction set that this processor has.
 * Only JACK is left out: a port is its own buffer. */
#include "daemon/rt.h"
#include "tests/bench/race.h"

#include <stdlib.h>
#include <string.h>

struct ours {
    struct engine *engine;
    struct rt *rt;
};

static void *fetch_buffer(void *port, uint32_t frames)
{
    (void)frames;
    return port;
}

static void run(void *self, const struct work *w)
{
    rt_process(w->frames, ((struct ours *)self)->rt);
}

static void close_ours(void *self)
{
    struct ours *o = self;
    rt_free(o->rt);
    engine_free(o->engine);
    free(o);
}

static bool enter(struct race *r, const char *simd)
{
    struct error err;
    setenv("ALLPASS_SIMD", simd, 1);
    struct engine *engine = engine_new(BENCH_RATE_HZ, &err);
    if (!engine)
        return false;
    struct ours *o = allocate(1, sizeof *o);
    *o = (struct ours){ engine, rt_new(fetch_buffer) };
    if (!o->rt || !engine_start(engine, &r->work->rig, &err))
        give_up("%s", o->rt ? err.text : "out of memory");
    for (size_t c = 0; c < r->work->channels; c++)
        rt_set_ports(o->rt, c, r->work->in[c], r->work->out[c]);
    rt_set_engine(o->rt, engine);
    rt_publish(o->rt);
    race_enter(r, (struct runner){ .team = TEAM_OURS, .self = o, .run = run, .close = close_ours }, "%s",
               simd);
    return true;
}

void ours_enter(struct race *r)
{
    if (race_options.simd) {
        if (!enter(r, race_options.simd))
            give_up("this processor cannot run \"%s\"", race_options.simd);
        return;
    }
    enter(r, "avx512");
    if (!enter(r, "avx2") && !enter(r, "neon"))
        enter(r, "scalar");
}

struct engine *ours_engine(const struct runner *runner)
{
    return ((struct ours *)runner->self)->engine;
}
