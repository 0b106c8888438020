"""A grid of studies: one folder a run, and one table of them all."""
