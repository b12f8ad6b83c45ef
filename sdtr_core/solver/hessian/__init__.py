"""B, the Hessian of the Lagrangian: estimated by subproblem or by element, or exact."""
