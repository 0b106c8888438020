# The settings of Subramanyam et al. (arXiv 2112.09027) for the two PEGASE cases.
network:
  line_limits: false
solver:
  scheme: jacobi
  tol: 1e-3
  rho0: 1e-5
  kappa_x: 2.5
