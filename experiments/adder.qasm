// 7 + 11, by the ripple-carry adder of Cuccaro et al. (quant-ph/0410184). The sum replaces b.
OPENQASM 2.0;
include "qelib1.inc";
gate raise_carry low, right, left { cx left, right; cx left, low; ccx low, right, left; }
gate write_sum low, right, left { ccx low, right, left; cx left, low; cx low, right; }
qreg carry[2];
qreg a[4];
qreg b[4];
creg total[5];
x a[0]; x a[1]; x a[2];
x b[0]; x b[1]; x b[3];
raise_carry carry[0], b[0], a[0];
raise_carry a[0], b[1], a[1];
raise_carry a[1], b[2], a[2];
raise_carry a[2], b[3], a[3];
cx a[3], carry[1];
write_sum a[2], b[3], a[3];
write_sum a[1], b[2], a[2];
write_sum a[0], b[1], a[1];
write_sum carry[0], b[0], a[0];
measure b[0] -> total[0];
measure b[1] -> total[1];
measure b[2] -> total[2];
measure b[3] -> total[3];
measure carry[1] -> total[4];
