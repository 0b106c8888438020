function mpc = bus_numbers_with_gaps
% Bus numbers are labels, in any order.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  700 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
  5 2 20 5 0 0 1 1 0 230 1 1.1 0.9;
  42 1 80 60 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  700 50 0 90 -90 1 100 1 200 10;
  5 50 0 60 -60 1 100 1 100 0;
];
mpc.branch = [
  700 5 0.01 0.1 0.02 150 0 0 0 0 1 -360 360;
  42 5 0.01 0.1 0.02 150 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.01 20 100;
  2 0 0 3 0.02 30 0;
];
