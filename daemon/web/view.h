/* daemon/web/view.h: what one open page shows. The page says which strips and plots it has on screen, and is
 * sent those and no more, so a rig of any size costs it the same. daemon/web/page/messages.js gives the form
 * of each message. They are private to the page, which always comes from the same build. */
#pragma once

#include "conf/path.h"
#include "daemon/web/server.h"

#include <cjson/cJSON.h>

struct view;

struct view *view_new(struct web *web); /* NULL if out of memory. */
void view_free(struct view *v);         /* Accepts NULL. */
/* Takes the DATA of a VIEW command, which may be anything. */
void view_set(struct view *v, const cJSON *wish);

void view_mark(struct view *v, struct path path);
/* Marks what changes by itself, and starts plots. Returns whether there is something to send. */
bool view_tick(struct view *v, bool structure_changed, bool presets_changed);
/* false if all is up to date. The caller frees *text, which is NULL if out of memory. */
bool view_next(struct view *v, char **text);
