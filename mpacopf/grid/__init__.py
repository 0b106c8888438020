"""The network, the horizon and a solved period: immutable, per unit, and free of solvers."""
