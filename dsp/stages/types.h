/* dsp/stages/types.h: every stage type, for code that builds a stage of a known type. */
#pragma once

#include "dsp/stage.h"

extern const struct stage_type stage_delay, stage_allpass1, stage_allpass2, stage_pole, stage_schroeder,
    stage_pulse, stage_general, stage_pade, stage_lattice, stage_t_section, stage_bridged_t, stage_rotate,
    stage_phaser, stage_diffuser, stage_phase_eq;
