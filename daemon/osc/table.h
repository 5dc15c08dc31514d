/* daemon/osc/table.h: the rig as the table that `apctl list` prints. */
#pragma once

#include "dsp/rig.h"

#include <stdio.h>

void table_write(const struct rig *rig, FILE *out);
int table_widen(int width, const char *cell); /* The width of a column that must hold this too. */
