"""The numerical studies of the paper."""
