/* tests/install/confine.h: what systemd does to a hardened service, for a machine where none is running. */
#pragma once

#include <stdbool.h>

/* The value of a key in a unit file, which must have it. */
const char *unit_value(const char *unit_path, const char *key);

/* False where user namespaces are forbidden. */
bool confine_is_possible(void);

/* Becomes argv, confined as the unit says: no capabilities, its system call and socket filters, no memory
 * both writable and executable, no home folders, and nothing writable but /dev/shm and its state directory,
 * for which state_folder stands in. A refused call kills the process, so that none goes unseen. */
_Noreturn void confine_exec(const char *unit_path, const char *state_folder, char *const *argv);
