# The tutorial's study with wind and the battery. Paths are relative to this file.
case: valley.m
profile:
  file: load.csv
generators:
  available: wind.csv
storage:
  file: battery.csv
  final_energy: fixed
