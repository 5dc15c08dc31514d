devices:
  samplerate: 44100
  capture: {channels: 2}
filters:
  a2: &a {type: Biquad, parameters: {type: Allpass, freq: 85, bandwidth: 1.5}}
  a1:
    type: Biquad
    parameters:
      type: AllpassFO
      freq: 120.5
  same: {<<: *a}
  free: {type: Biquad, parameters: {type: Free, b0: 0.81, b1: -1.6, b2: 1, a1: -1.6, a2: 0.81}}
  diff: {type: DiffEq, parameters: {a: [1, 0.5], b: [0.5, 1]}}
  dl: {type: Delay, parameters: {delay: 2.25, unit: ms, subsample: true}}
  po: {type: Gain, parameters: {gain: -0.5, scale: linear, mute: false}}
mixers:
  m:
    channels: {in: 2, out: 3}
    mapping:
      - {dest: 0, sources: [{channel: 1, gain: -6, inverted: true}]}
      - {dest: 2, sources: [{channel: 0}, {channel: 1}]}
pipeline:
  - {type: Filter, channels: [1], names: [a2, a1, same]}
  - {type: Mixer, name: m}
  - {type: Filter, channel: 1, names: [free, diff, dl, po], bypassed: false}
