function mpc = region
% A made-up region: coal at bus 1, a city at bus 2, a town at bus 3 and open country at bus 4.
mpc.version = '2';
mpc.baseMVA = 100;
% bus type Pd Qd Gs Bs area Vm Va kV zone Vmax Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.05	0.95;
	2	2	400	80	0	0	1	1	0	230	1	1.05	0.95;
	3	2	150	30	0	0	1	1	0	230	1	1.05	0.95;
	4	1	0	0	0	0	1	1	0	230	1	1.05	0.95;
];
% bus Pg Qg Qmax Qmin Vg MVA status Pmax Pmin
mpc.gen = [
	1	0	0	150	-100	1	100	1	200	0;
	2	0	0	250	-150	1	100	1	400	0;
	3	0	0	120	-80	1	100	1	200	0;
];
% from to r x b rateA rateB rateC tap shift status angmin angmax
mpc.branch = [
	1	2	0.004	0.04	0.04	400	0	0	0	0	1	-360	360;
	1	3	0.004	0.04	0.04	400	0	0	0	0	1	-360	360;
	2	3	0.003	0.03	0.03	400	0	0	0	0	1	-360	360;
	3	4	0.003	0.03	0.03	120	0	0	0	0	1	-360	360;
];
mpc.gencost = [
	2	0	0	2	28	0;
	2	0	0	2	45	0;
	2	0	0	2	110	0;
];
