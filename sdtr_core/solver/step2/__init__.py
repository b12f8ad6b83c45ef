"""Step 2: when subproblems are solved, and how far."""
