/* allpass.h: the DSP library, for other programs. Describe a rig (rig.h), prepare it, then run it (engine.h)
 * or ask for its response (response.h). Build with `pkg-config --cflags --libs allpass`. */
#pragma once

#include "dsp/engine.h"
#include "dsp/response.h"
