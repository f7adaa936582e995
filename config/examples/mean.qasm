// Qubit 2 reads 1 with the mean of sin²(x) over [0, 1], by the midpoint rule on 4 cells.
OPENQASM 3.0;
include "stdgates.inc";

qubit[3] q;

h q[0];
h q[1];
ry(1.0 / 4) q[2];
cry(1.0 / 2) q[0], q[2];
cry(1.0) q[1], q[2];
