function mpc = valley
% An invented network for the tutorial: a town and a mill between three plants.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
  1 3   0  0 0 0 1 1 0 230 1 1.05 0.95;
  2 2   0  0 0 0 1 1 0 230 1 1.05 0.95;
  3 2   0  0 0 0 1 1 0 230 1 1.05 0.95;
  4 1 300 80 0 0 1 1 0 230 1 1.05 0.95;
  5 1 150 40 0 0 1 1 0 230 1 1.05 0.95;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
  1 200 0 150 -100 1 100 1 320 80;
  2  50 0 150 -100 1 100 1 300 40;
  3   0 0  60  -60 1 100 1 200  0;
];
mpc.gen_name = {'Steam'; 'Gas'; 'Wind Hill'};
mpc.genfuel = {'coal'; 'ng'; 'wind'};

% from to r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
  1 4 0.006 0.05 0.08 250 280 0 0 0 1 -360 360;
  1 5 0.008 0.07 0.10 200 220 0 0 0 1 -360 360;
  2 4 0.004 0.04 0.05 300 330 0 0 0 1 -360 360;
  2 5 0.010 0.09 0.10 200 220 0 0 0 1 -360 360;
  3 5 0.010 0.08 0.10 160 180 0 0 0 1 -360 360;
  4 5 0.006 0.05 0.06 150 170 0 0 0 1 -360 360;
];

% model startup shutdown ncost, then the cost of P^2, P and 1
mpc.gencost = [
  2 9000 0 3 0.02 18 500;
  2 1500 0 3 0.10 45 400;
  2    0 0 3 0     1   0;
];
