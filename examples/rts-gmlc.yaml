# A committed week of RTS-GMLC, the test system of the U.S. Department of Energy and NREL.
# Copy this file to a folder of your own, and get the data beside it:
#   git clone --depth 1 https://github.com/GridMod/RTS-GMLC
#   mpacopf solve --config rts-gmlc.yaml --out rts
case: RTS-GMLC/RTS_Data/FormattedData/MATPOWER/RTS_GMLC.m
horizon:
  periods: 168
  window: 36   # each day is chosen with half of the next in view
  overlap: 12
profile:
  file: RTS-GMLC/RTS_Data/timeseries_data_files/Load/DAY_AHEAD_regional_Load.csv
  normalize: none   # the three areas' MW as published
  start: "2020-07-15"
ramp:
  file: RTS-GMLC/RTS_Data/SourceData/gen.csv
generators:
  in_service: "*_WIND_*,*_PV_*,*_RTPV_*"   # the case has them at status 0
  available:
    - RTS-GMLC/RTS_Data/timeseries_data_files/WIND/DAY_AHEAD_wind.csv
    - RTS-GMLC/RTS_Data/timeseries_data_files/PV/DAY_AHEAD_pv.csv
    - RTS-GMLC/RTS_Data/timeseries_data_files/RTPV/DAY_AHEAD_rtpv.csv
    - RTS-GMLC/RTS_Data/timeseries_data_files/Hydro/DAY_AHEAD_hydro.csv
commitment:
  enabled: true
  file: RTS-GMLC/RTS_Data/SourceData/gen.csv   # its minimum up and down times
  reserve_percent: 3
