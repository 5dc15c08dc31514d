/* dsp/stages/general.h: what the `general` stage accepts, for code that writes one. */
#pragma once

enum { GENERAL_MAX_ORDER = 64 };

/* A pole nearer the unit circle than this counts as on it: typed digits, such as 1 -1.9 0.9, that put a pole
 * on the circle may round to just inside. */
#define GENERAL_MARGIN 1e-9L
