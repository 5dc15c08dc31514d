// The benchmark's work in Faust. Each takes the number of sections and of channels.
// Every coefficient is a control, so that it is set at run time; faust.c fills them in this order.
import("stdfaust.lib");

knob(channel, index) = nentry("%channel %index", 0, -1e6, 1e6, 1e-9);

// Second-order allpasses: a1 and a2 for each.
cascade(form, sections, channels) = par(c, channels, seq(s, sections, form(knob(c, 2 * s), knob(c, 2 * s + 1))));
biquad_tf2 = cascade(\(a1, a2).(fi.tf2(a2, a1, 1, a1, a2)));
biquad_tf21 = cascade(\(a1, a2).(fi.tf21(a2, a1, 1, a1, a2)));

// The coefficient's middle and swing, the oscillator's step, feedback, mix. The coefficient follows the sine
// directly: a cheaper sweep than the engine's, which is even over log frequency.
phaser_own(stages, channels) = par(c, channels, phaser(knob(c, 0), knob(c, 1), knob(c, 2), knob(c, 3), knob(c, 4)))
with {
    phaser(middle, swing, step, feedback, mix) = _ <: *(1 - mix) + ((+ : seq(s, stages, lag)) ~ *(feedback)) * mix
    with {
        turn(u, v) = next, v + step * next with { next = u - step * v + os.impulse; };
        a = middle + swing * (turn ~ (_, _) : _, !);
        lag = fi.tf1(a, 1, a);
    };
};

// g, then the lengths.
diffuser_comb(sections, channels) =
    par(c, channels, seq(s, sections, fi.allpass_comb(2047, int(knob(c, s + 1)), 0 - knob(c, 0))));
