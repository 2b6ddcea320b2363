function mpc = site
% A made-up factory: the meter at bus 1, its workshop at bus 2 and its offices at bus 3.
mpc.version = '2';
mpc.baseMVA = 1;
% bus type Pd Qd Gs Bs area Vm Va kV zone Vmax Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	12.47	1	1.02	1.02;
	2	1	1.2	0.4	0	0	1	1	0	12.47	1	1.05	0.95;
	3	1	0.4	0.1	0	0	1	1	0	12.47	1	1.05	0.95;
];
% bus Pg Qg Qmax Qmin Vg MVA status Pmax Pmin
mpc.gen = [
	1	0	0	5	-5	1.02	1	1	5	0;
];
% from to r x b rateA rateB rateC tap shift status angmin angmax
mpc.branch = [
	1	2	0.004	0.008	0	2.5	0	0	0	0	1	-360	360;
	2	3	0.006	0.008	0	1	0	0	0	0	1	-360	360;
];
mpc.gencost = [
	2	0	0	2	0	0;
];
