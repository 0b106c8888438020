"""Tables and time series as people save them: find the header, then the time, then the values."""
