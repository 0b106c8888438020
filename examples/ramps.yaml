# What do tighter ramp limits cost over a day? mpacopf sweep examples/ramps.yaml
format_version: 1
settings:
  horizon.periods: 24
grid:
  case: [case9, case118]
  ramp.percent_per_minute: [0.33, 0.1, 0.01]
