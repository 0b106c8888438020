function mpc = kilowatts_and_ohms
% Loads in kW and impedances in ohms, converted after the tables.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
  2 2 20000 5000 0 0 1 1 0 230 1 1.1 0.9;
  3 1 80000 60000 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  1 50 0 90 -90 1 100 1 200 10;
  2 50 0 60 -60 1 100 1 100 0;
];
mpc.branch = [
  1 2 5.29 52.9 0.02 150 0 0 0 0 1 -360 360;
  2 3 10.58 105.8 0.04 150 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.01 20 100;
  2 0 0 3 0.02 30 0;
];
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
  VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;
mpc.bus(:, PD:QD) = mpc.bus(:, PD:QD) / 1e3;
