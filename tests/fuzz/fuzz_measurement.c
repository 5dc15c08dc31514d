/* Any bytes as a measurement. What is accepted must be fit for the solver. */
#include "conf/measurement.h"
#include "conf/text.h"

#include <math.h>
#include <stdlib.h>

static void check(const struct measurement *m)
{
    for (size_t i = 0; i < m->n; i++) {
        const struct measured *p = &m->points[i];
        if (!isfinite(p->db + p->phase) || !(p->hz > (i ? p[-1].hz : 0)) ||
            !(p->coherence >= 0 && p->coherence <= 1))
            abort();
    }
    struct pair pair;
    if (m->n < 2 || !isfinite(m->arrival))
        abort();
    if (pair_from_measurements(&pair, (struct measurement[]){ *m, *m },
                               (struct band){ ALIGN_LOW_HZ, ALIGN_HIGH_HZ }, MEASUREMENT_MAX_DELAY_S, NULL) &&
        !isfinite(pair_centre_hz(&pair)))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error err;
    struct measurement m;
    char *text = text_decode(data, size, &err);
    if (text && measurement_parse(&m, "fuzz", text, &(struct measurement_notes){ 0 }, &err)) {
        check(&m);
        measurement_clear(&m);
    }
    free(text);
    return 0;
}
