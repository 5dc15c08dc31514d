/* Whatever is accepted as a config must be written so that it reads back the same. */
#include "conf/preset.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool has_slow_stage(const struct rig *rig)
{
    for (size_t i = 0; i < rig->n_channels; i++)
        for (size_t k = 0; k < rig->channels[i].n_stages; k++)
            if (rig->channels[i].stages[k].type->slow)
                return true;
    return false;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct config first, second;
    struct error err;
    if (!config_parse(&first, "f", data, size, READ_CONFIG, DEFAULT_RATE_HZ, &err))
        return 0;
    char *text = config_format(&first.settings, &first.rig, WRITE_CONFIG, NULL);
    if (!config_parse(&second, "f", text, strlen(text), READ_CONFIG, DEFAULT_RATE_HZ, &err) ||
        !rig_equal(&first.rig, &second.rig))
        abort();
    char *again = config_format(&second.settings, &second.rig, WRITE_CONFIG, NULL);
    if (strcmp(text, again) != 0)
        abort();

    const char *reversed[MAX_CHANNELS];
    for (size_t i = 0; i < first.rig.n_channels; i++)
        reversed[i] = first.rig.channels[first.rig.n_channels - 1 - i].name;
    preset_apply(&second.rig, &first.rig, reversed, first.rig.n_channels, &err);
    if (!has_slow_stage(&second.rig))
        config_prepare(&second, DEFAULT_RATE_HZ, &err);
    free(text);
    free(again);
    config_clear(&first);
    config_clear(&second);
    return 0;
}
