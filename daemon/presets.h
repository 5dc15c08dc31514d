/* daemon/presets.h: saving and listing the running daemon's presets; daemon/edit.h loads them. Control
 * thread. */
#pragma once

#include "daemon/live.h"

/* Takes the rig as it is now, and writes it on the disk thread. `done`, which may be NULL, is called once
 * the file is safe or has failed. false, with no call to come, for a bad name or too many saves waiting. */
bool presets_save(struct live *live, const char *name, completion *done, void *ctx, struct error *err);

/* The user's presets and the shipped ones, sorted, each once. */
void presets_list(struct live *live, void (*each)(void *ctx, const char *name), void *ctx);
