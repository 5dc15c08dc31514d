#include "daemon/fronts.h"

bool fronts_start(struct fronts *f, struct live *live, struct error *err)
{
    (void)f, (void)live, (void)err;
    return true;
}

void fronts_stop(struct fronts *f)
{
    (void)f;
}
