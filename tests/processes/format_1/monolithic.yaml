case: case9.m
profile: {file: load.csv}
ramp: {percent_per_minute: 0.068}
horizon: {window: 4, overlap: 2}
solver: {scheme: monolithic}
