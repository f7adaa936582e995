// A Monte Carlo integral: the mean of sin²(x) over [0, b], by the midpoint rule on 4 cells.
// Qubits 0 and 1 choose the cell k. Qubit 2 is then 1 with probability sin²(b·(k + 1/2)/4).
OPENQASM 3.0;
include "stdgates.inc";

input float b;
qubit[3] q;

h q[0];
h q[1];
ry(b / 4) q[2];
cry(b / 2) q[0], q[2];
cry(b) q[1], q[2];
