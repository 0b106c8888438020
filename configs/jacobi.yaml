# The paper's Algorithm 1, tuned for congested networks with linear costs. See docs/paper.md.
solver:
  scheme: jacobi
  tol: 1e-3
  objective_scale: auto
  kappa_x_max: 3
