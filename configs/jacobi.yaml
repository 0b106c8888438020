# The paper's Algorithm 1, tuned for congested networks with linear costs too. See docs/paper.md.
solver:
  scheme: jacobi
  tol: 1e-3
  objective_scale: auto
  # A row joins two periods, so tau_x above rho / 2 is stable, and more only shortens the steps.
  kappa_x: 1
  kappa_x_max: 1
