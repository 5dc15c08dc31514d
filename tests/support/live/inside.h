/* tests/support/live/inside.h: a live rig inside the test's own process, on a loop that the test turns. */
#pragma once

#include "daemon/edit.h"
#include "tests/support/live.h"

/* One at a time. Its presets are in the scratch folder. */
struct live *inside_start(const char *config);
void inside_connect(void); /* To the test's server; returns once it has settled. */
int inside_teardown(void **state);

bool inside_turn(void); /* Runs what is due. Always true, to go first in a wait_until(). */
void inside_settle(void);
const char *inside_status(const char *key);

void inside_set(struct edit *e, const char *path, const char *value);
void inside_add(struct edit *e, const char *channel, const char *name, const char *stage);
enum edit_result inside_commit_one(const char *path, const char *value);
bool inside_reload(const char *config, struct error *err);
const char *inside_get(const char *path);
const char *inside_dump(void);
