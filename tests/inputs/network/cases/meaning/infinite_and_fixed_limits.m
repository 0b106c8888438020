function mpc = infinite_and_fixed_limits
% Limits may be infinite, or equal.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 230 1 1 1;
  2 2 20 5 0 0 1 1 0 230 1 1.1 0.9;
  3 1 80 60 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  1 50 0 Inf -Inf 1 100 1 inf 10;
  2 50 0 5 5 1 100 1 50 50;
];
mpc.branch = [
  1 2 0.01 0.1 0.02 150 0 0 0 0 1 -360 360;
  2 3 0.02 0.2 0.04 150 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.01 20 100;
  2 0 0 3 0.02 30 0;
];
