/* daemon/osc/forms.h: the forms in which one value of the running rig is told to a controller. */
#pragma once

#include "conf/path.h"
#include "daemon/live.h"
#include "daemon/osc/outbox.h"

enum form { FORM_VALUE, FORM_FADER, FORM_LABEL, FORM_CHANGED, N_FORMS };

/* Puts /ch/PATH, /fader/PATH (numbers only), /label/PATH or `/changed PATH TEXT`. `name` is the path's text.
 */
void form_put(struct outbox *box, enum form form, const struct live *live, struct path path,
              const char *name);
/* A value that is no longer there, as FORM_LABEL or FORM_CHANGED. */
void form_put_removed(struct outbox *box, enum form form, const char *name);
/* What `apctl get` prints, and `apctl set` takes: "85.25 Hz". The caller frees it. NULL if out of memory. */
char *form_text(const struct live *live, struct path path);
