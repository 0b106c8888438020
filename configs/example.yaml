# Copy this file, edit it, and run `mpacopf solve --config my-study.yaml`.
# Every key is optional; docs/settings.md lists them all. Paths are relative to this file.

case: case118               # a name from `mpacopf cases`, or a MATPOWER file

horizon:
  periods: 24               # without it, the whole profile
  # step_minutes: 15        # resamples a profile that has time stamps
  # window: 168             # a rolling horizon: a week at a time,
  # overlap: 24             # with its last day solved again by the next

profile:
  # file: load.csv          # without it, the shipped synthetic week
  # column: Demand
  # start: 2024-07-15 00:00
  scale: 1                  # `auto` finds the largest feasible scale up to 1

ramp:
  percent_per_minute: 0.33  # of Pmax: 19.8 % an hour
  # file: ramps.csv         # gen, up_mw_per_min, down_mw_per_min
  # initial: results/monday # ramp from the last period of an earlier result

network:
  line_limits: true

# generators:
#   available: wind.csv     # MW, a column a generator

# storage:
#   file: batteries.csv
#   final_energy: cyclic

# shedding:
#   price: 10000            # per MWh; without it, load that cannot be served is infeasible

solver:
  scheme: accelerated
  tol: 1e-4                 # per unit, on the coupling between periods
  # time_limit: 600         # seconds

output:
  # dir: results/my-study
  branches: false           # true also writes branch flows
