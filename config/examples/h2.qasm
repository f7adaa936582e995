// The ground state of H2 at 0.735 Å, for the observable in questions.yaml.
OPENQASM 2.0;
include "qelib1.inc";

qreg q[2];

ry(-0.2235) q[1];
x q[0];
cx q[1], q[0];
