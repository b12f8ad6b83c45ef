"""The rule `pilot`: solve a few of many alike subproblems with x₀, and start Step 2 from their answers."""
