# Every stage, at the smallest size that still means something: --configfile config/smoke.yaml

backends: [ideal, fake_yorktown]

figures:
  dpi: 60

amplitude:
  qubits: [2]
  powers: [0, 1, 2]
  points: 16
  shots: 1024
  analyses: [accuracy, layers]
  reshot:
    shots: 150
    repeats: 3
  accuracy:
    repeats: 3
    also: []
