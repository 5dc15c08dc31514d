/* Whatever is imported must make a preset that loads, and that every format can try to export. */
#include "conf/config.h"
#include "conf/text.h"
#include "ctl/apdesign/exchange/export.h"
#include "ctl/apdesign/exchange/import.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void check_preset(const struct rig *rig, const char *report)
{
    double rate_hz = DEFAULT_RATE_HZ;
    for (size_t i = 0; i < rig->n_channels; i++)
        if (rig->channels[i].n_stages > 0)
            rate_hz = rig->channels[i].stages[0].design->rate_hz;
    struct config preset;
    struct error err;
    char *text = config_format(NULL, rig, WRITE_PRESET, report);
    if (strlen(text) <= MAX_CONFIG_BYTES) {
        if (!config_parse(&preset, "f", text, strlen(text), READ_CONFIG, rate_hz, &err) ||
            !rig_equal(rig, &preset.rig))
            abort();
        config_clear(&preset);
    }
    free(text);

    static const char *const formats[] = { "apo", "rew", "camilladsp", "minidsp", "sox" };
    FILE *nowhere = fopen("/dev/null", "w");
    for (size_t i = 0; i < COUNT(formats); i++)
        export_rig(rig, rig->channels[0].name, export_format_find(formats[i], &err), rate_hz, nowhere,
                   nowhere, &err);
    fclose(nowhere);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error err;
    struct rig rig = { 0 };
    char *text = text_decode(data, size, &err), *report = NULL;
    if (text && import_text("f", text, 0, &rig, &report, &err))
        check_preset(&rig, report);
    rig_clear(&rig);
    free(report);
    free(text);
    return 0;
}
