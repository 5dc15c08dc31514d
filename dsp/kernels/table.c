/* This instruction set's kernels, as the planner sees them. */
#include "dsp/kernels/lanes.h"

#define QUOTE_(word) #word
#define QUOTE(word) QUOTE_(word)

const struct kernels KERNEL(kernels) = {
    .name = QUOTE(ISA),
    .lanes = LANES,
    .bank_depth = BANK_DEPTH,
    .feed = KERNEL(feed),
    .read_planes = KERNEL(read_planes),
    .write_planes = KERNEL(write_planes),
    .read_woven = KERNEL(read_woven),
    .write_woven = KERNEL(write_woven),
    .weave = KERNEL(weave),
    .unweave = KERNEL(unweave),
    .bank = KERNEL(bank),
    .progress = KERNEL(progress),
    .move = KERNEL(move),
    .phaser = KERNEL(phaser),
    .record = KERNEL(record),
    .tap = KERNEL(tap),
    .combs = KERNEL(combs),
    .gain = KERNEL(gain),
    .copy = KERNEL(copy),
    .rotate = KERNEL(rotate),
    .crossfade = KERNEL(crossfade),
};
