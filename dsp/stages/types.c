#include "dsp/stages/types.h"

const struct stage_type *const stage_types[] = {
    &stage_delay,     &stage_allpass1, &stage_allpass2, &stage_pole,     &stage_schroeder,
    &stage_pulse,     &stage_general,  &stage_pade,     &stage_lattice,  &stage_t_section,
    &stage_bridged_t, &stage_rotate,   &stage_phaser,   &stage_diffuser, &stage_phase_eq,
};
const size_t n_stage_types = COUNT(stage_types);
