# Larger settings, for tighter error bars and more devices: --configfile config/full.yaml
# It takes about 25 minutes on 2 cores.
# Yorktown has 5 qubits, so wider problems are in the suite alone.

backends: [ideal, fake_yorktown, fake_sherbrooke, fake_kingston]

figures:
  formats: [png, pdf]
  dpi: 300

amplitude:
  qubits: [2, 3, 4, 5]
  powers: [0, 1, 2, 3, 4, 6, 8, 9]
  shots: 32768
  variants: [standard, tuned, shortcut]
  reshot:
    repeats: 50
    schedules: [linear, exponential, ladder, planned]
  fuse:
    # `decay` fuses each point alone, which at these sizes would take hours.
    models: [ideal, shared]
  accuracy:
    repeats: 60

budget:
  chains: 24

grover:
  backends: [ideal, ibmqx5, fake_sherbrooke, fake_torino, fake_kingston]
  solutions: [1, 2, 3]
  iterations: 7

vqe:
  backends: [singh, fake_kingston]
  shots: 1000000

classifier:
  starts: 40
