"""MPI ranks and threads."""
