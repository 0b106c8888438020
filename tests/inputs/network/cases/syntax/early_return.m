function mpc = early_return
% Nothing after return counts.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
  2 2 20 5 0 0 1 1 0 230 1 1.1 0.9;
  3 1 80 60 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  1 50 0 90 -90 1 100 1 200 10;
  2 50 0 60 -60 1 100 1 100 0;
];
mpc.branch = [
  1 2 0.01 0.1 0.02 150 0 0 0 0 1 -360 360;
  2 3 0.02 0.2 0.04 150 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.01 20 100;
  2 0 0 3 0.02 30 0;
];
return;
mpc.baseMVA = 1;
