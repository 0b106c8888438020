format_version: 1
case: ../backstop.m
horizon:
  periods: 1
  step_minutes: null
  window: null
  overlap: 0
profile:
  file: ../load.csv
  column: null
  level: auto
  start: null
  normalize: auto
  scale: 1.0
  interpolate: false
  date_order: auto
  decimal: auto
  sheet: null
ramp:
  percent_per_minute: 0.33
  source: percent
  file: null
  initial: null
network:
  line_limits: true
  dispatchable_loads: auto
  objective: cost
generators:
  available: null
  minimum: null
  cost: null
storage:
  file: null
  final_energy: free
shedding:
  price: null
solver:
  scheme: accelerated
  backend: native
  tol: 0.0001
  max_iterations: 1000
  time_limit: null
  threads: null
  warm_start: null
  adaptive: true
  rho0: 1.0e-05
  theta: null
  tau_x: null
  kappa_x: 2.5
  kappa_z: 0.03125
  omega: 32.0
  zeta: 0.0001
  nu_x: 2.0
  nu_rho: 2.0
  nu_theta: 10.0
  chi: 10.0
  psi_max: 100
  objective_scale: 0.001
output:
  dir: null
  format: csv
  branches: false
  ramps: true
checkpoint:
  interval: 300.0
