"""What is built on top of `solve`: other solvers, changed copies of a problem, and distances."""
