case: town.m
profile: {file: town-load.csv}
ramp: {percent_per_minute: 1, initial: case}
generators: {available: town-wind.csv}
shedding: {price: 500}
horizon: {step_minutes: 30}
storage: {final_energy: cyclic}
output: {branches: true}
