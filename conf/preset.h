/* conf/preset.h: presets by name. NAME.conf is looked for in the user's folder (settings.presets_folder),
 * then among the shipped ones. Any thread. */
#pragma once

#include "conf/config.h"

/* Relative to the running program: conf/presets of its source tree, or PREFIX/share/allpassd/presets. */
bool preset_shipped_folder(char folder[PATH_MAX]);

struct preset_list {
    char (*names)[NAME_SIZE]; /* Sorted, each once. Release it with free(). */
    size_t n;
};

bool preset_list(const char *folder, struct preset_list *list, struct error *err);
/* Checks the name, finds the file and reads it. On success call config_clear(). */
bool preset_load(struct config *preset, const char *folder, const char *name, double rate_hz,
                 struct error *err);
/* Saves what is heard (WRITE_SNAPSHOT). Makes the folder if need be, and keeps the file before as
 * NAME.conf.bak. */
bool preset_save(const char *folder, const char *name, const struct rig *rig, struct error *err);

/* Gives each channel that the preset names its stages, its `invert`, and the other keys that it gives. With
 * n_as > 0, the preset's channels stand for as[0], as[1] and so on, also in its `sum`, `track` and `cv`.
 * Unchanged stages keep their designs; call rig_prepare() for the rest. On failure the rig is as it was. */
bool preset_apply(struct rig *rig, const struct rig *preset, const char *const *as, size_t n_as,
                  struct error *err);
