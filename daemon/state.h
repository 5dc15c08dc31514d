/* daemon/state.h: the file of --state, which brings the rig back after a crash or a power cut.
 *
 * It is a config file with no [daemon] section. Its last line, a comment, holds the fingerprint of the config
 * that it grew from, the sample rate, and a checksum of all before that. Control thread. */
#pragma once

#include "daemon/live.h"

struct state;

uint32_t state_fingerprint(const char *config_text);

/* Restores the rig from `path`, unless the file is damaged or the config has changed: then the file is set
 * aside, as PATH.damaged or PATH.old. From now on each change is saved. NULL sets err. */
struct state *state_open(struct live *live, const char *path, uint32_t config_fingerprint, struct error *err);
void state_config_reloaded(struct state *s, uint32_t config_fingerprint);
void state_close(struct state *s); /* Saves what is unsaved. Accepts NULL. */
