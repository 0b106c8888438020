"""Each device as a result knows it: its table, cost, independent check and report section."""
