"""The one place that wires the layers: read, build, solve, check, write."""
