#include "tests/support/playback.h"

#include "conf/path.h"
#include "tests/support/check.h"

#include <stdio.h>

static struct engine *engine_with(const char *simd, double rate_hz)
{
    char was[32];
    snprintf(was, sizeof was, "%s", getenv("ALLPASS_SIMD") ? getenv("ALLPASS_SIMD") : "");
    if (simd)
        setenv("ALLPASS_SIMD", simd, 1);
    struct engine *e = engine_new(rate_hz, NULL);
    setenv("ALLPASS_SIMD", was, 1);
    return e;
}

const char *const *playback_kernels(void)
{
    static const char *const all[] = { "scalar", "avx2", "avx512", "neon" };
    static const char *here[COUNT(all) + 1];
    for (size_t i = 0, n = 0; i < COUNT(all); i++) {
        struct engine *e = engine_with(all[i], DEFAULT_RATE_HZ);
        if (e)
            here[n++] = all[i];
        engine_free(e);
    }
    return here;
}

static void read_config(struct playback *p, const char *text)
{
    struct error err;
    require(config_parse(&p->config, "test.conf", text, strlen(text), READ_CONFIG, p->rate_hz, &err),
            "%s\n%s", err.text, text);
}

struct playback *playback_start(const char *text, double rate_hz, const char *simd)
{
    struct playback *p = calloc(1, sizeof *p);
    require(p, "out of memory");
    p->rate_hz = rate_hz;
    p->engine = engine_with(simd, rate_hz);
    require(p->engine, "no engine");
    read_config(p, text);
    struct error err;
    require(rig_prepare(&p->config.rig, rate_hz, &err) && engine_start(p->engine, &p->config.rig, &err), "%s",
            err.text);
    return p;
}

void playback_stop(struct playback *p)
{
    engine_free(p->engine);
    config_clear(&p->config);
    free(p);
}

void playback_change(struct playback *p, const char *changes)
{
    struct rig *rig = &p->config.rig;
    struct error err;
    char name[PATH_TEXT_SIZE], value[64];
    if (changes[0] == '[') {
        config_clear(&p->config);
        read_config(p, changes);
        changes = "";
    }
    for (int used = 0; sscanf(changes, " %95[^=]=%63s%n", name, value, &used) == 2; changes += used) {
        struct path path;
        require(path_resolve(rig, name, &path, &err) && path_set_text(rig, path, value, p->rate_hz, &err),
                "%s: %s", name, err.text);
    }
    require(rig_prepare(rig, p->rate_hz, &err) &&
                engine_set(p->engine, rig, NULL, p->config.settings.glide_ms, &err),
            "%s", err.text);
}

void playback_run(struct playback *p, const float *in, float *out, size_t stride, size_t frames, size_t block)
{
    const size_t n = p->config.rig.n_channels;
    for (size_t done = 0; done < frames; done += block) {
        const float *ins[MAX_CHANNELS];
        float *outs[MAX_CHANNELS];
        for (size_t c = 0; c < n; c++) {
            ins[c] = in + done;
            outs[c] = out + c * stride + done;
        }
        engine_render(p->engine, ins, outs, n, (uint32_t)(frames - done < block ? frames - done : block));
    }
}
