"""Steps 3 to 7: the penalty function, and the rules for Δ, σ and corrections."""
