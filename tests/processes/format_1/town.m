function mpc = town
% Made up to have one of everything: unordered bus numbers, an isolated bus, a tap with a phase
% shift, shunts, rows out of service, a dispatchable load, a piecewise cost, reactive costs, a DC
% line, storage, and a name that is markup. A rating binds at the peak.
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
	30	3	0	0	0	0	1	1	5	230	1	1.06	0.94;
	10	2	20	5	0	0	1	1	0	230	1	1.06	0.94;
	99	4	7	1	0	0	1	1	0	230	1	1.06	0.94;
	20	1	90	30	2	10	1	1	0	230	1	1.06	0.94;
	50	2	40	10	0	0	1	1	0	230	1	1.06	0.94;
	40	1	70	-8	0	0	1	1	0	230	1	1.06	0.94;
];
mpc.gen = [
	30	60	0	90	-90	1	100	1	160	10;
	10	0	0	50	-50	1	100	0	80	0;
	10	40	0	60	-60	1	100	1	100	0;
	50	10	0	40	-40	1	100	1	60	0;
	20	-5	-1	0	-3	1	100	1	0	-12;
];
mpc.branch = [
	30	10	0.01	0.05	0.04	0	0	0	0	0	1	-360	360;
	30	20	0.01	0.06	0.03	70	0	0	0	0	1	-360	360;
	10	20	0.02	0.09	0.02	90	0	0	0	0	0	-360	360;
	10	40	0.002	0.07	0	120	0	0	0.98	2	1	-360	360;
	20	50	0.02	0.08	0.02	80	0	0	0	0	1	-360	360;
	40	50	0.015	0.07	0.02	80	0	0	0	0	1	-30	30;
];
mpc.gencost = [
	2	0	0	3	0.02	12	100	0	0	0;
	2	0	0	2	1	0	0	0	0	0;
	1	0	0	3	0	0	50	1200	100	3000;
	2	0	0	3	0.1	40	0	0	0	0;
	2	0	0	2	45	0	0	0	0	0;
	2	0	0	3	0.01	0	0	0	0	0;
	2	0	0	1	0	0	0	0	0	0;
	2	0	0	3	0.02	0	0	0	0	0;
	2	0	0	3	0.01	0	0	0	0	0;
	2	0	0	1	0	0	0	0	0	0;
];
mpc.dcline = [
	30	40	1	0	0	0	0	1	1	0	15	-4	4	-5	5	0.2	0.02;
];
mpc.dclinecost = [
	2	0	0	2	0.5	0;
];
mpc.storage = [
	20	0	0	8	20	12	10	0.9	0.85	14	-6	6	0.02	0.01	0.05	0.02	1;
];
mpc.gen_name = {
	'</script><img src=x onerror=alert(1)>';
	'retired';
	'<a href="x">$\frac$</a> %{y}';
	'wind';
	'pump';
};
