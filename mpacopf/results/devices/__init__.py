"""Each device as a result knows it: its table, its cost, and the independent check of it."""
