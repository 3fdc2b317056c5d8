OPENQASM 2.0;
include "qelib1.inc";
gate rzz(theta) a,b { cx a,b; rz(theta) b; cx a,b; }
// q[0] is the most significant bit. In Qiskit, reverse_bits() gives the target's order.
qreg q[2];
u1(9.42477796076938) q[0]; // global phase, with:
rz(-9.42477796076938) q[0];
u3(1.5707963267948966,-1.5707963267948966,1.5707963267948966) q[0];
u3(1.5747663376545824,0.0,0.0) q[1];
rzz(0.5993513607035278) q[1],q[0];
u3(1.5707963267948966,-1.1237489518193269,1.1237489518193269) q[0];
u3(0.6262713542914534,0.0,0.0) q[1];
rz(2.6945452786142234) q[0];
rz(3.141592653589793) q[1];
