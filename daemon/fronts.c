#include "daemon/fronts.h"

#include "daemon/osc/osc.h"

bool fronts_start(struct fronts *f, struct live *live, struct error *err)
{
    f->osc = osc_start(live, err);
    return f->osc != NULL;
}

void fronts_stop(struct fronts *f)
{
    osc_stop(f->osc);
    *f = (struct fronts){ 0 };
}
