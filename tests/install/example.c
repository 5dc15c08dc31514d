/* A program that uses the installed library: it prints the impulse response of one allpass. */
#include <allpass.h>

#include <stdio.h>

enum { RATE_HZ = 48000, FRAMES = 3 };

static bool make_rig(struct rig *rig, struct error *err)
{
    struct channel *c = rig_add_channel(rig, "mono", err);
    struct stage *s = c ? channel_add_stage(c, "lag", stage_type_find("allpass1"), err) : NULL;
    return s && stage_set_number(s, "freq", 1000, err) && rig_prepare(rig, RATE_HZ, err);
}

int main(void)
{
    struct error err;
    struct rig rig = { 0 };
    struct engine *engine = engine_new(RATE_HZ, &err);
    if (!engine || !make_rig(&rig, &err) || !engine_start(engine, &rig, &err)) {
        fprintf(stderr, "%s\n", err.text);
        return 1;
    }
    float in[FRAMES] = { 1 }, out[FRAMES];
    engine_render(engine, (const float *[]){ in }, (float *[]){ out }, 1, FRAMES);
    for (int n = 0; n < FRAMES; n++)
        printf("%.6f\n", out[n]);
    engine_free(engine);
    rig_clear(&rig);
    return 0;
}
