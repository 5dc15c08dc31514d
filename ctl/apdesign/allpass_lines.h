/* ctl/apdesign/allpass_lines.h: an allpass as stage lines for a config file. */
#pragma once

#include "dsp/minphase.h"

#include <stdio.h>

/* A `delay` if it has one, and as few `general` stages as hold its sections exactly. Their names start with
 * `name`. */
void allpass_lines_write(FILE *out, const char *name, const struct excess *allpass);
