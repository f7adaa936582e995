# A made-up device. One value serves all qubits or links; a list gives each its own.
name: my_chip
date: 2026-01-15
qubits: 4
t1_us: [120, 90, 150, 110]
t2_us: 80
readout_error: 0.02
readout_length_ns: 1500
pulse_error: 0.0003
pulse_length_ns: 32
gate: cz
links: [[0, 1], [1, 2], [2, 3]]
link_error: [0.004, 0.007, 0.005]
link_length_ns: 68
