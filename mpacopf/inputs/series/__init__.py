"""Time series of load and of generators, from tables to periods."""
