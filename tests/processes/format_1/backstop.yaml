case: backstop.m
profile: {file: load.csv}
horizon: {periods: 1}
