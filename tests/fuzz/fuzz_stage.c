/* A stage's text: whatever passes the quick checks must design, with stable sections and a finite response.
 */
#include "conf/config.h"
#include "dsp/response.h"
#include "dsp/section.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool designs_well(struct stage *s, double rate_hz)
{
    if (!stage_prepare(s, rate_hz, NULL))
        return false;
    for (uint32_t i = 0; i < s->design->n_sections; i++)
        if (!section_is_stable(&s->design->sections[i]))
            return false;
    return isfinite(response_delay_ms(design_response(s->design, 997)));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const double rates[] = { MIN_RATE_HZ, DEFAULT_RATE_HZ, MAX_RATE_HZ };
    double rate_hz = rates[size % COUNT(rates)];
    char *text = strndup((const char *)data, size);
    struct channel c = { 0 };
    struct error err;
    struct stage *s = text ? config_add_stage(&c, "s", text, rate_hz, &err) : NULL;
    if (s && !designs_well(s, rate_hz))
        abort();
    channel_clear(&c);
    free(text);
    return 0;
}
