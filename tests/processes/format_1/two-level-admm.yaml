case: case9.m
profile: {file: load.csv}
ramp: {percent_per_minute: 0.068}
solver: {scheme: two-level-admm}
