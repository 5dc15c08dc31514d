#include "daemon/fronts.h"

#include "daemon/align/align.h"
#include "daemon/announce.h"
#include "daemon/osc/osc.h"
#include "daemon/web/web.h"

bool fronts_start(struct fronts *f, struct live *live, struct error *err)
{
    f->osc = osc_start(live, err);
    f->align = f->osc ? align_start(live, f->osc, err) : NULL;
    f->web = f->align ? web_start(live, f->osc, err) : NULL;
    f->announce = f->web ? announce_start(live) : NULL;
    return f->web != NULL;
}

void fronts_stop(struct fronts *f)
{
    announce_stop(f->announce);
    web_stop(f->web);
    align_stop(f->align);
    osc_stop(f->osc);
    *f = (struct fronts){ 0 };
}
