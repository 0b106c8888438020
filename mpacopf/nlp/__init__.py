"""An interior point method for programs with the sparsity of a graph."""
