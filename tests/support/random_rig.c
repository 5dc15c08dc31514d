#include "tests/support/random_rig.h"

#include "dsp/random.h"
#include "tests/support/check.h"

uint64_t random_seeds(uint64_t usual)
{
    const char *more = getenv("ALLPASS_SEEDS");
    return more ? strtoul(more, NULL, 10) : usual;
}

void random_stage(FILE *text, uint64_t *seed, enum random_range range)
{
    static const char *const shapes[] = { "sine", "triangle", "manual", "cv cv=c0" };
    const bool wild = range == RANGE_EXTREME;
    const double freq = random_log_between(seed, wild ? 1 : 40, wild ? 192000 : 16000);
    const double other_freq = random_log_between(seed, wild ? 1 : 40, wild ? 192000 : 16000);
    const double q = random_log_between(seed, wild ? 0.05 : 0.3, wild ? 100 : 3);
    const double time = random_log_between(seed, 0.13, wild ? 100 : 10),
                 angle = random_between(seed, -360, 360);
    const double g = wild && random_below(seed, 2) ? copysign(0.999, angle) : random_between(seed, -0.7, 0.7);
    const double share = random_between(seed, 0, 1);
    const uint32_t count = 1 + random_below(seed, wild ? 32 : 3), choice = random_below(seed, 4);
    switch (random_below(seed, 12)) {
    case 0:
        fprintf(text, "allpass1 freq=%g count=%u form=%s", freq, count, choice % 2 ? "lag" : "lead");
        break;
    case 1:
        fprintf(text, "delay time=%g", time * (wild && choice == 0 ? share / 100 : 1));
        break;
    case 2:
        fprintf(text, "delay time=%dsmp", (int)(48 * time * share));
        break;
    case 3:
        fprintf(text, "schroeder time=%g g=%g", time, g);
        break;
    case 4:
        fprintf(text, "pulse time=%g g=%g angle=%g", time, g, angle);
        break;
    case 5:
        fprintf(text, "diffuser size=%g g=%g sections=%u mix=%g", 1 + 2 * time, g, count, choice ? 1 : share);
        break;
    case 6:
        fprintf(text, "phaser stages=%u low=%g high=%g rate=%g feedback=%g position=%g shape=%s",
                2 + (count + choice) % 23, freq, other_freq, share * (wild ? 20 : 2), g, share,
                shapes[wild ? choice : choice % 2 * 2]);
        break;
    case 7:
        fprintf(text, choice ? "pade time=%g order=3" : "rotate angle=%g", choice ? time / 10 : angle);
        break;
    default:
        fprintf(text, "allpass2 freq=%g q=%g count=%u", freq, q, count);
    }
}

char *random_rig(uint64_t *seed, uint32_t channels, uint32_t most_stages, enum random_range range)
{
    char *rig = NULL;
    size_t size;
    FILE *text = open_memstream(&rig, &size);
    require(text, "out of memory");
    for (uint32_t c = 0; c < channels; c++) {
        fprintf(text, "[channel c%u]\ngain = %g\ninvert = %u\n", c, random_between(seed, -6, 0),
                random_below(seed, 2));
        if (c > 1 && random_below(seed, 5) == 0)
            fprintf(text, "sum = c%u, c%u\n", c - 1, random_below(seed, c - 1));
        for (uint32_t s = 0, n = random_below(seed, most_stages + 1); s < n; s++) {
            if (random_below(seed, 5) == 0)
                continue;
            fprintf(text, "stage s%u = ", s);
            random_stage(text, seed, range);
            fprintf(text, " bypass=%d\n", random_below(seed, 8) == 0);
        }
    }
    fclose(text);
    return rig;
}
