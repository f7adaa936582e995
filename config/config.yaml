# The papers' settings. README.md beside this file describes every key.

seed: 2020
backends: [ideal, fake_yorktown]

noise:
  gates: true
  readout: true
  idle: true

figures:
  formats: [png]

amplitude:
  qubits: [2, 3, 4, 5]
  powers: [0, 1, 2, 3, 4]
  points: 75
  shots: 8192
  transpile:
    optimization_level: 1
    layout: auto
  reshot:
    shots: 600
    repeats: 12
    schedules: [linear, exponential]
  fuse:
    models: [ideal]
    level: 0.95
  fit:
    false_alarm: 0.001
    max_distortion: 0.15
