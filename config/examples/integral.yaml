# The whole study on a Monte Carlo integral: --configfile config/examples/integral.yaml

backends: [ideal, fake_kingston]

amplitude:
  problem:
    name: integral
    circuit: config/examples/integral.qasm
    objective: [2]
    good: [1]
  sweep: [0, 3]
  points: 30
  analyses: [accuracy]
  accuracy:
    also: []
