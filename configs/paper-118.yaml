# The settings of Subramanyam et al. (arXiv 2112.09027) for case118.
network:
  line_limits: false
solver:
  scheme: jacobi
  tol: 1e-3
  rho0: 1e-3
  kappa_x: 2
