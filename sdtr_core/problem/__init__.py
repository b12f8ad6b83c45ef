"""What the solver knows of a problem: its structure, and an oracle for each subproblem."""
